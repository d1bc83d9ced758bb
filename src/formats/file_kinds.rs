//! What a file is that we do not read, so that it can be refused by that name.

const BINARY: [(&[u8], &str); 13] = [
    (
        b"\xD0\xCF\x11\xE0",
        "an Office file such as .xls, or a workbook with a password; save it as .xlsx without one, or save the sheet as CSV",
    ),
    (b"\x1F\x8B", "compressed with gzip; unpack it first"),
    (b"7z\xBC\xAF", "a 7z archive; unpack it first"),
    (b"Rar!\x1A", "a RAR archive; unpack it first"),
    (b"%PDF-", "a PDF document, not text"),
    (b"SQLite format 3\0", "an SQLite database; export its tables as CSV"),
    (b"\0\x01\0\0Standard ", "an Access database; export its tables as CSV"),
    (b"PAR1\x15", "a Parquet file; export it as CSV"),
    (b"\x89PNG", "a PNG picture, not text"),
    (b"\xFF\xD8\xFF", "a JPEG picture, not text"),
    (b"GIF89a", "a GIF picture, not text"),
    (b"\xFF\xFE\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32 text; save it as UTF-8"),
];

/// By the name of a file inside.
const ZIPPED: [(&str, &str); 6] = [
    ("word/document.xml", "a Word document (.docx), not text"),
    ("ppt/presentation.xml", "a PowerPoint presentation (.pptx), not text"),
    ("opendocument.text", "an OpenDocument text (.odt), not plain text"),
    ("xl/workbook.bin", "a binary workbook (.xlsb); save it as .xlsx, or save the sheet as CSV"),
    (".iwa", "an Apple Numbers or Pages file; export it as .xlsx or CSV"),
    ("", "a spreadsheet (.xlsx, .ods) or a zip archive, not text; save the sheet as CSV, or unpack it"),
];

pub(super) fn holds(bytes: &[u8], mark: &str) -> bool {
    mark.is_empty() || bytes.windows(mark.len()).any(|window| window == mark.as_bytes())
}

/// What follows `this file is`.
pub(super) fn binary(bytes: &[u8]) -> Option<&'static str> {
    match bytes.starts_with(b"PK\x03\x04") {
        true => ZIPPED.iter().find(|(mark, _)| holds(bytes, mark)).map(|it| it.1),
        false => BINARY.iter().find(|(mark, _)| bytes.starts_with(mark)).map(|it| it.1),
    }
}

/// The same for text that is no table.
pub(super) fn other_than_table(text: &str) -> Option<&'static str> {
    let head = text.trim_start().chars().take(2000).collect::<String>().to_lowercase();
    let has = |marks: &[&str]| marks.iter().any(|mark| head.contains(mark));
    let begins = |marks: &[&str]| marks.iter().any(|mark| head.starts_with(mark));
    let after_bracket = head.strip_prefix(['[', '{']).map(str::trim_start);
    let is_markup = head.starts_with('<') && has(&["<?xml", "</", "/>", "<!doctype", "<html"]);
    let kinds = [
        (is_markup && has(&["xes.version", "xes-standard"]), "an XES event log in XML; export it as CSV"),
        (
            is_markup && has(&["<html", "<!doctype html"]) || begins(&["<table"]),
            "an HTML page; open it in a spreadsheet, and save it as .xlsx or CSV",
        ),
        (is_markup, "XML; export the table as .xlsx or CSV"),
        (begins(&["{\\rtf"]), "an RTF document; export the table as .xlsx or CSV"),
        (
            after_bracket.is_some_and(|rest| rest.starts_with(['{', '[', '"', ']', '}'])),
            "JSON; export the table as .xlsx or CSV",
        ),
        (has(&["\n[[machines]]", "\nmachines = ["]), "a plant file in TOML, which needs no import"),
        (has(&["create table ", "insert into "]), "an SQL dump; export the table as .xlsx or CSV"),
        (begins(&["---\n", "%yaml"]), "YAML; export the table as .xlsx or CSV"),
    ];
    kinds.into_iter().find_map(|(applies, kind)| applies.then_some(kind))
}
