use std::io::{Cursor, Write};
use std::path::Path;

use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::formats::sheet::Content;
use crate::formats::workload::Workload;
use crate::model::seeded::seeded;
use crate::model::{Plant, Span};

const ORDERS: &str = "Order,Item,Description,Quantity,Due date,Current op,Qty done at op
007,0042,Shaft,200,2026-12-29,20,80
008,0042,Shaft,10,,10,0";
const ROUTINGS: &str = "Item,Op no,Work centre,Setup min,Run min per piece
0042,20,TURN,70,1.6
0042,10,SAW,15,0.4";
const MACHINES: &str = "Machine,Work centre,Connection\nsaw-1,SAW,tablet\nlathe-1,TURN,mqtt\nlathe-2,TURN,tablet";

fn read(files: &[Content], options: &Options) -> Result<(Workload, String), String> {
    let sheets = files.iter().map(|it| it.sheets(Path::new("f"), &|titles| options.recognised(titles)));
    let sheets = sheets.collect::<Result<Vec<_>, _>>().map_err(|it| it.to_string())?;
    let export = Export::read(&Vec::from_iter(sheets.into_iter().flatten()), options).map_err(|it| it.to_string())?;
    let (workload, notes) = export.workload("shop", "UTC".into(), false)?;
    workload.check().unwrap();
    Ok((workload, export.report + &notes.join("\n")))
}

fn import(texts: &[&str]) -> Result<(Workload, String), String> {
    read(&Vec::from_iter(texts.iter().map(|&text| Content::Text(text.into()))), &Options::default())
}

/// What is left of the first order on its first machines, with setups.
fn minutes(text: &str) -> Result<f64, String> {
    let (Workload { plant, orders }, _) = import(&[text])?;
    let plant = Plant::build(plant).unwrap();
    let order = crate::process::Order::build(&plant, &orders[0], Default::default()).unwrap();
    let open = order.views(1).filter(|task| task.task.stage.is_open());
    Ok(open.map(|task| task.fastest() + task.step.setup).sum::<Span>().seconds() / 60.0)
}

#[test]
fn three_sheets_in_any_order_give_the_plant_and_how_far_each_order_has_come() {
    let (workload, _) = import(&[ORDERS, ROUTINGS, MACHINES]).unwrap();
    assert_eq!(import(&[MACHINES, ORDERS, ROUTINGS]).unwrap().0, workload);
    let expected = json!([
        {"order": "007", "product": "0042", "quantity": 200, "due": "2026-12-29", "done": {"10": 200, "20": 80}},
        {"order": "008", "product": "0042", "quantity": 10},
    ]);
    assert_eq!(json!(workload.orders), expected);
    let operations = json!([{"id": "10", "on": {"SAW": "24s"}, "setup": "15m"}, {"id": "20", "on": {"TURN": "1m 36s"}, "setup": "1h 10m"}]);
    assert_eq!(
        json!(workload.plant.products),
        json!([{"id": "0042", "description": "Shaft", "lot": "order", "operations": operations}])
    );
    assert_eq!(Vec::from_iter(workload.plant.machines.iter().map(|it| it.manual)), [true, false, true]);
}

#[test]
fn a_german_export_reads_like_the_english_one() {
    let german = [
        "Offene Aufträge\n\nAuftragsnummer;Artikel-Nr.;Bezeichnung;Menge;Liefertermin;Aktueller AG;Gutmenge\n\
         007;0042;Shaft;200;29.12.2026;20;80\n008;0042;Shaft;10;;10;0\nSumme;;;210;;;",
        "Artikel;AG;Arbeitsplatz;Rüstzeit (Std);Stückzeit [min]\n0042;10;SAW;0,25;0,4\n0042;20;TURN;1,16666667;1,6",
        "Maschine;Arbeitsplatz;Anbindung\nsaw-1;SAW;Tablet\nlathe-1;TURN;MQTT\nlathe-2;TURN;manuell",
    ];
    assert_eq!(import(&german).unwrap().0, import(&[ORDERS, ROUTINGS, MACHINES]).unwrap().0);
}

#[test]
fn without_a_sheet_of_machines_each_centre_is_one() {
    let (workload, report) = import(&[ORDERS, ROUTINGS]).unwrap();
    assert_eq!(json!(workload.plant.machines), json!([{"id": "SAW"}, {"id": "TURN"}]));
    assert!(report.contains("each work centre is one machine"), "{report}");
}

#[test]
fn two_hundred_pieces_take_390_minutes_however_the_time_is_put() {
    for (titles, cells) in [
        ("Setup min,Run min per piece", "70,1.6"),
        ("SetupMins,CycleTimeSec", "70,96"),
        ("tr (min),te (min)", "70,1.6"),
        ("Setup (min),Run time (min/100 pcs)", "70,160"),
        ("Rüstzeit min,Zeit je Stück in s", "70,96"),
        ("Setup,Rate (pcs/h)", "1:10,37.5"),
        ("Setup (min),Total run time (min)", "70,320"),
        ("Setup,Run time,Time unit,Base qty", "70,16,min,10"),
        ("Setup min,Std run min/pc,Price per piece,Actual run min", "70,1.6,12.5,999"),
    ] {
        let sheet = format!("Order,Item,Quantity,Op no,Work centre,{titles}\nA,Shaft,200,20,TURN,{cells}");
        assert_eq!(minutes(&sheet), Ok(390.0), "{titles}");
    }
}

#[test]
fn a_time_in_doubt_is_settled_by_other_orders_or_refused() {
    let sheet = |rows: &str| format!("Order,Item,Quantity,Op no,Work centre,Setup min,Run time (min)\n{rows}");
    assert!(minutes(&sheet("A,x,200,20,TURN,70,1.6")).unwrap_err().contains("--time-per piece"));
    assert_eq!(minutes(&sheet("A,x,200,20,TURN,70,1.6\nB,x,10,20,TURN,70,1.6\nC,x,5,20,TURN,70,1.6")), Ok(390.0));
    assert_eq!(minutes(&sheet("A,x,200,20,TURN,70,320\nB,x,10,20,TURN,70,16\nC,x,5,20,TURN,70,8")), Ok(390.0));
    let unitless = minutes("Order,Quantity,Work centre,Setup,Time per piece\nA,200,TURN,70,1.6").unwrap_err();
    assert_eq!(unitless, "f: line 2: `70` under `Setup` has no unit; name it, as in --duration-unit minutes");
}

#[test]
fn a_joined_sheet_leaves_out_what_is_done_or_counts_it() {
    let (workload, _) = import(&["Order,Item,Qty,Op,Work centre,Min per piece,Qty done,Status
        A,x,10,20,TURN,2,4,\nB,x,5,10,SAW,1,,done\nB,x,5,20,TURN,2,,\nC,x,5,10,SAW,3,,\nD,x,5,10,SAW,1,,closed"])
    .unwrap();
    let outline = |it: Value| (it["order"].clone(), it["product"].clone(), it["done"].clone());
    assert_eq!(
        Vec::from_iter(workload.orders.iter().map(|it| outline(json!(it)))),
        [
            (json!("A"), json!("x"), json!({"10": 10, "20": 4})),
            (json!("B"), json!("x"), json!({"10": 5})),
            (json!("C"), Value::Null, Value::Null)
        ]
    );
    assert_eq!(workload.orders[2].item.as_deref(), Some("x"));
}

#[test]
fn an_order_that_would_be_wrong_is_left_out_by_name() {
    for (orders, routings, words) in [
        (ORDERS.replace("008,0042", "008,0043"), ROUTINGS.into(), "no routing has its item `0043`"),
        (ORDERS.replace(",10,,", ",2.5,,"), ROUTINGS.into(), "line 3: its quantity is unusable: `2.5`"),
        (ORDERS.replace(",10,,", ",,,"), ROUTINGS.into(), "it has no quantity"),
        (ORDERS.replace(",10,,", ",10,soon,"), ROUTINGS.into(), "line 3: its due date is unusable: `soon`"),
        (ORDERS.replace(",,10,0", ",,15,0"), ROUTINGS.into(), "unknown operation `15`"),
        (
            ORDERS.replace("008,0042", "008,9"),
            format!("{ROUTINGS}\n9,10,SAW,5,1\n9,20,TURN,5,?"),
            "line 5: its time is unreadable",
        ),
    ] {
        let (workload, report) = import(&[&orders, &routings]).unwrap();
        let line = report.lines().find(|line| line.starts_with("Left out order 008 (f, line 3)")).expect(&report);
        assert!(workload.orders.len() == 1 && line.contains(words), "{line}");
    }
}

#[test]
fn a_sheet_that_has_lost_leading_zeros_still_finds_its_routing() {
    let (workload, _) = import(&[&ORDERS.replace("0042", "42"), &ROUTINGS.replace(",20,", ",0020,")]).unwrap();
    assert_eq!(json!(workload.orders[0])["done"], json!({"10": 200, "0020": 80}));
    assert_eq!(workload.orders[0].product.as_deref(), Some("0042"));
}

fn zipped(files: &[(String, String)]) -> Content {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        zip.start_file(name, stored).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    Content::Workbook(zip.finish().unwrap().into_inner())
}

fn rows(csv: &str, row: &str, cell: impl Fn(&str) -> String) -> String {
    csv.lines().map(|line| format!("<{row}>{}</{row}>", String::from_iter(line.split(',').map(&cell)))).collect()
}

fn is_number(cell: &str) -> bool {
    cell.parse::<f64>().is_ok() && !cell.starts_with("00")
}

#[test]
fn workbooks_read_like_their_sheets_in_csv() {
    let sheets = [ORDERS, "Exported for the dispatcher", ROUTINGS, MACHINES];
    let each = |line: &dyn Fn(usize) -> String| String::from_iter((0..sheets.len()).map(line));
    let relation = |id: &str, kind: &str, target: &str| {
        format!(
            r#"<Relationship Id="{id}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}" Target="{target}"/>"#
        )
    };
    let xlsx_cell = |cell: &str| match cell {
        "2026-12-29" => r#"<c s="1"><v>46385</v></c>"#.into(),
        "1.6" => "<c><v>1.6000000000000001</v></c>".into(),
        _ if is_number(cell) => format!("<c><v>{cell}</v></c>"),
        _ => format!(r#"<c t="inlineStr"><is><t>{cell}</t></is></c>"#),
    };
    let mut xlsx = vec![
        (
            "_rels/.rels".into(),
            format!("<Relationships>{}</Relationships>", relation("w", "officeDocument", "xl/workbook.xml")),
        ),
        (
            "xl/workbook.xml".into(),
            format!(
                r#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets>{}</sheets></workbook>"#,
                each(&|it| format!(r#"<sheet name="s{it}" r:id="r{it}"/>"#))
            ),
        ),
        (
            "xl/_rels/workbook.xml.rels".into(),
            format!(
                "<Relationships>{}</Relationships>",
                each(&|it| relation(&format!("r{it}"), "worksheet", &format!("worksheets/s{it}.xml")))
            ),
        ),
        (
            "xl/styles.xml".into(),
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#.into(),
        ),
    ];
    xlsx.extend(sheets.iter().enumerate().map(|(number, csv)| {
        (
            format!("xl/worksheets/s{number}.xml"),
            format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows(csv, "row", xlsx_cell)),
        )
    }));
    let ods_cell = |cell: &str| match cell {
        "" => "<table:table-cell/>".into(),
        "2026-12-29" => format!(r#"<table:table-cell office:value-type="date" office:date-value="{cell}"/>"#),
        _ if is_number(cell) => format!(r#"<table:table-cell office:value-type="float" office:value="{cell}"/>"#),
        _ => format!(r#"<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>"#),
    };
    let tables = each(&|it| {
        format!(r#"<table:table table:name="s{it}">{}</table:table>"#, rows(sheets[it], "table:table-row", ods_cell))
    });
    let ods = [
        ("mimetype".into(), "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("META-INF/manifest.xml".into(), "<manifest:manifest/>".into()),
        (
            "content.xml".into(),
            format!(
                "<office:document-content><office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"
            ),
        ),
    ];
    for workbook in [zipped(&xlsx), zipped(&ods)] {
        let (workload, report) = read(&[workbook], &Options::default()).unwrap();
        assert_eq!(workload, import(&[ORDERS, ROUTINGS, MACHINES]).unwrap().0);
        assert!(report.starts_with("f, sheet `s1`: not used"), "{report}");
    }
}

#[test]
fn a_file_of_another_kind_is_refused_by_its_name() {
    for (text, kind) in [
        ("<?xml version=\"1.0\"?>\n<log xes.version=\"1.0\"></log>", "an XES event log"),
        ("<?xml version=\"1.0\"?>\n<Workbook>a,b</Workbook>", "XML"),
        ("<html><table><tr><td>Order</td></tr></table></html>", "an HTML page"),
        ("[\n{\"order\": \"A\", \"item\": \"x\"}]", "JSON"),
    ] {
        assert!(import(&[text]).unwrap_err().starts_with(&format!("f: this file is {kind}")), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn an_edited_export_is_refused_or_accounts_for_both_orders(
        sheet in 0..3_usize, at in 0..100_usize, cut in 0..6_usize, typed in "[0-9,\n\"]?|\\PC{0,2}",
    ) {
        let mut texts = [ORDERS, ROUTINGS, MACHINES].map(String::from);
        let (text, length) = (&mut texts[sheet], [ORDERS, ROUTINGS, MACHINES][sheet].len());
        text.replace_range(at.min(length)..(at + cut).min(length), &typed);
        if let Ok((workload, report)) = import(&[&texts[0], &texts[1], &texts[2]]) {
            let is_told = ["Left out", "Skipped", "not used"].iter().any(|words| report.contains(words));
            prop_assert!(workload.orders.len() >= 2 || is_told, "{}", report);
        }
    }
}
