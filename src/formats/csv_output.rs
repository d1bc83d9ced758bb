//! CSV that is safe to open in a spreadsheet.

/// A spreadsheet would run a cell that begins like a formula.
fn inert(cell: &str) -> String {
    if cell.starts_with(['=', '+', '-', '@']) { format!("'{cell}") } else { cell.into() }
}

/// Without a last line end.
pub(crate) fn csv_text(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        let _ = writer.write_record(row.iter().map(|cell| inert(cell)));
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).trim_end().into()
}
