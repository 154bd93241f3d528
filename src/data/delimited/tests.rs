use ndarray::{Array2, array};

use super::*;

fn open(bytes: impl AsRef<[u8]>, expected: &[&str], context: &Context) -> Result<Table> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    crate::data::Input { expected, ..crate::data::Input::at(file.path(), context) }.table()
}

fn read(bytes: impl AsRef<[u8]>, names: &[&str]) -> Result<Array2<f64>> {
    let table = open(bytes, names, &Context::default())?;
    let columns: Vec<usize> = names.iter().map(|name| table.column(name)).collect::<Result<_>>()?;
    table.numbers(&columns, Missing::Refuse)
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

const CLEAN: &str = "id,lat,lon\n007,1.5,-2.25\nB é,3,4\nC,-5.125,60\n";

#[test]
fn every_spelling_of_a_table_gives_the_same_ids_and_numbers() {
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace("B é", "\"B é\"").replace(',', " \t  ").replace('\n', " \n  "),
        CLEAN.replace("B é", "\"B é\"").replace(',', " ").replace('.', ","),
        CLEAN.replace('\n', ",,\n") + ",,,,\n,,,,\n",
        CLEAN.replace('\n', "\n\n  \n"),
        CLEAN.replace('-', "−"),
        CLEAN.replace("id,lat,lon", " ID , Latitude (°N),LNG "),
        CLEAN.replace("id,lat,lon", "# made today, by \"us\n# id,lat,long"),
        CLEAN.replace("\nC", "\n# moved in 2020, 2021\nC"),
        CLEAN.replace("lon\n", "lon\n,degrees_north,degrees_east\n"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Stations of the north, 2024\n\n{CLEAN}"),
        format!("Our stations,,\nRows,3,\nName,North,\n,,\nsite,where,where\n{CLEAN}"),
        "\"id\", \"lat\", \"lon\"\n\"007\", \"1,5\", \"-2,25\"\n\"B é\", 3, 4\nC, \"-5,125\", 60"
            .into(),
        ",id,lat,lon\n0,007,1.5,-2.25\n1,B é,3,4\n2,C,-5.125,60\n".into(),
        "\"id\" \"lat\" \"lon\"\n\"1\" \"007\" 1.5 -2.25\n\"2\" \"B é\" 3 4\n\"3\" \"C\" -5.125 60"
            .into(),
        "lon,note,lat,id\n-2.25,\"a,\n\"\"b\"\"\",1.5,007\n4,x;y;z,3,B é\n60,,-5.125,C\n".into(),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into_owned(),
    ];
    for bytes in texts.into_iter().map(String::into_bytes).chain(encoded) {
        let shown = String::from_utf8_lossy(&bytes);
        let numbers = read(&bytes, &["lat", "lon"]).unwrap_or_else(|why| panic!("{why}\n{shown}"));
        assert_eq!(numbers, array![[1.5, -2.25], [3.0, 4.0], [-5.125, 60.0]], "{shown}");
        let table = open(&bytes, &[], &Context::default()).unwrap();
        let ids = table.texts(table.column("id").unwrap()).unwrap();
        assert_eq!(Vec::from_iter(ids.iter()), ["007", "B é", "C"], "{shown}");
    }
}

#[test]
fn a_table_without_a_header_loses_no_row() {
    for text in
        ["0,1\n2,3\n", "0 1\n2 3", "A title\n0;1\n2;3\n", "0,0;1,0\n2,0;3,0", "0,0 1,0\n2,0 3,0"]
    {
        assert_eq!(read(text, &["0", "1"]).unwrap(), array![[0.0, 1.0], [2.0, 3.0]], "{text}");
    }
    let with_ids = read("Site 1\t5\t6\nSite 2\t7\t8\n", &["1", "2"]).unwrap();
    assert_eq!(with_ids, array![[5.0, 6.0], [7.0, 8.0]]);
}

#[test]
fn numbers_can_be_names_and_one_column_can_have_decimal_commas() {
    let years = array![[1.0, 2.0], [3.0, 4.0]];
    assert_eq!(read("2020,2021\n1,2\n3,4\n", &["2020", "2021"]).unwrap(), years);
    assert_eq!(read("station,0,1\nA,1,2\nB,3,4\n", &["0", "1"]).unwrap(), years);
    assert_eq!(read(",0,1\n0,1,2\n1,3,4\n", &["0", "1"]).unwrap(), years);
    assert_eq!(read("x\n1,5\n2,5\n", &["x"]).unwrap(), array![[1.5], [2.5]]);
    assert_eq!(read("id,x\n#1,5\n#2,6\n", &["x"]).unwrap(), array![[5.0], [6.0]]);
}

#[test]
fn faults_are_named_with_their_line() {
    let cases: [(&[u8], &str); 18] = [
        (
            b"x,y\n1,2\n\n3,\n",
            "line 4: column `y` must hold a finite number, but its cell is empty",
        ),
        (
            b"x,y\r1,2\rNA,4\r",
            "line 3: column `x` must hold a finite number, but its value is missing",
        ),
        (b"x,y\nfoo,bar\n3,4\n", "line 2: column `x` must hold a finite number, but has `foo`"),
        (b"x,y\n1,2\n3,inf\n", "line 3: column `y` must hold a finite number, but has `inf`"),
        (b"x,y\n1,2\n#DIV/0!,\n", "line 3: column `x`"),
        (b"x,y\n1,2\n3,4,5\n", "line 3: the row has 3 cells, but the table has 2 columns"),
        (b"x,y\n1,5,2,5\n3,5,4,5\n", "line 2: the row has 4 cells"),
        (b"x y z\n1 2 3\n4 5\n6 7 8\n", "line 3: the row has 2 cells"),
        (b"x,y,n\n1,2,\"a\n3,4,b\n", "line 2: a quote opens here"),
        (b"x\ty\n1,234\t5\n6\t7\n", "line 2: `1,234` could hold a decimal or a thousands"),
        (b"x;y\n1.234;5,5\n6;7\n", "line 2: the numbers mix points and commas"),
        (b"id,x,y\na,1,2\nTotal,1,2\n", "line 3: the last row holds totals"),
        (b"x,x,y\n1,2,3\n", "columns 0 and 1 (counted from 0) are both called `x`"),
        (b"x,why\n1,2\n", "there is no column `y`: The columns are `x`, `why`"),
        (b"x,y\n", "no rows of data"),
        (b"GRIB\0\0\0\x02", "a GRIB file; convert it to NetCDF"),
        (b"BZh91AY&SY\xff", "compressed with bzip2; unpack it"),
        (b"<?xml version=\"1.0\"?>\n<kml>", "KML"),
    ];
    for (bytes, expected) in cases {
        let message = read(bytes, &["x", "y"]).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}\nlacks: {expected}");
    }
}

#[test]
fn a_table_past_the_limit_on_columns_is_refused() {
    for cell in ["1,", "1 "] {
        let message = read(cell.repeat(MAX_COLUMNS + 1), &[]).unwrap_err().to_string();
        assert!(message.contains("line 1: the line is past the limit"), "{message}");
    }
}

#[test]
fn a_guessed_code_page_is_reported_where_it_matters() {
    let context = Context::default();
    let table = open(b"id,x\ncaf\xe9,1\n", &[], &context).unwrap();
    table.numbers(&[1], Missing::Refuse).unwrap();
    assert!(context.warnings().is_empty());
    table.texts(0).unwrap();
    assert!(context.warnings()[0].contains("Windows-1252, which gives `café`"));
}

#[test]
fn flags_are_read_in_every_usual_spelling() {
    let text = "x,shut\n0,1\n1,0\n2,TRUE\n3,no\n4,\n5,Yes\n6,1.0\n7,False\n";
    let table = open(text, &[], &Context::default()).unwrap();
    assert_eq!(table.flagged_rows(1).unwrap(), [0, 2, 5, 6]);
    assert!(table.flagged_rows(0).unwrap_err().to_string().contains("line 4"));
}
