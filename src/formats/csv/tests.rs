use super::Table;
use crate::interval::exact;

/// The column `y`, or the line and the message of the fault.
fn column(text: &str) -> Result<String, String> {
    let (table, places) = Table::under(text, &["y".to_owned()])
        .map_err(|fault| format!("{:?} {}", fault.line, fault.message))?;
    let read = |row: &super::Row| {
        let number = table
            .notation
            .number(row.cells.get(places[0]).unwrap_or(""))?;
        Ok(number
            .and_then(|number| number.exact())
            .map_or(format!("?{}", row.line), |value| exact::literal(&value)))
    };
    Ok(table
        .rows
        .iter()
        .map(read)
        .collect::<Result<Vec<_>, String>>()?
        .join(" "))
}

#[test]
fn every_way_to_save_a_table_reads_the_same() {
    for text in [
        "x,y\n1,2.5\n2,-0.1",
        "x;Y\n1;2,5\n;\n\n2;-,1\n",
        "y\n\nx\t y \tz\n1\t2,5\n2\t\u{2212}0,1\n",
        "sep=;\nx;y;\n1;25e-1;\n2;-1,0E-01;\n",
        "A title, with commas\nx,y\n\"a\nb\",\"2,5\"\n2, -0.1\n",
        "y\n2,5\n-0,1\n",
        "y,ip,note\n2.500,192.168.100.200,\"Main St, 12\nTown\"\n-0.1,,\n",
        "x|\"Y_\"\n1|+2.5\n2|-.1\n",
    ] {
        assert_eq!(column(text).as_deref(), Ok("2.5 -0.1"), "{text:?}");
    }
    assert_eq!(column("x;y\n1;1,250").as_deref(), Ok("1.25"));
    assert_eq!(
        column("x,y\n\n\n1,\n\n2,0x10\n3,1_0\n4,inf").as_deref(),
        Ok("?4 ?6 ?7 ?8")
    );
}

#[test]
fn what_could_be_misread_is_a_fault() {
    for (text, expected) in [
        ("x,y\n1,2,5\n", "Some(2) the row has 3 cells"),
        ("x,y\n1,\"1,250\"\n", "decimals or thousands"),
        ("x;y\n0,5;1.250\n", "decimals or thousands"),
        (
            "y,note\n1,a\n2,\"b\n3,c\n",
            "Some(3) a quote is never closed",
        ),
        ("y,Y\n1,2\n", "two columns"),
        ("y,note,\n1,ok,\n2,\",\n3,b,\n4,\",\n", "several rows"),
        ("y,note,extra\n1,\"a\n2,b,c\n3,d\"\n4,e,f\n", "several rows"),
        ("y,note,z\n1,ok,4\n2,\",5\n3,\",6\n", "several rows"),
        (
            "y;total;version\n1.250;1.234,50;2.5\n",
            "decimals or thousands",
        ),
        ("y,ip\n\"1,250\",192.168.100.200\n", "decimals or thousands"),
        ("x;y\n1;950\n2;1.250\n", "decimals or thousands"),
        ("y;z\n1,250;1,234.5\n", "decimals or thousands"),
        ("x,y,\n1,2,5\n2,3,\n", "Some(2) the row has 3 cells"),
        ("x,z,y,w\n1,2,3,4\n1,3,4\n", "Some(3) the row has 3 cells"),
        ("n,x,y\n\"a,1,2\nb,3,4\n\"c,5,6\n", "several rows"),
        (
            "x,y,\n1,2,\n,,\nx,y,z\n5,6,7\n",
            "Some(5) the row has 3 cells",
        ),
        ("x,y (m)\n1,2\n", "did you mean `y (m)`"),
        ("x,y\n", "no rows"),
        ("\n\n", "empty"),
    ] {
        assert!(
            column(text).is_err_and(|fault| fault.contains(expected)),
            "{text:?}: {:?}",
            column(text)
        );
    }
}

#[test]
fn no_text_upsets_the_reader() {
    let pieces = [
        "y",
        "x",
        ",",
        ";",
        "\t",
        "\n",
        "\n",
        "\"",
        "1",
        "250",
        ".",
        "-",
        "e",
        "é",
        " ",
        "sep=",
        "e999999999",
        "|",
    ];
    let (mut rng, mut read) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..3_000 {
        let text: String = (0..rng.usize(..24))
            .map(|_| pieces[rng.usize(..pieces.len())])
            .collect();
        let text = ["", "x,y\n", "y;x\n"][rng.usize(..3)].to_owned() + &text;
        read += usize::from(column(&text).is_ok());
        if let Ok(table) = Table::read(&text, None) {
            assert!(
                table
                    .rows
                    .iter()
                    .all(|row| (1..=text.lines().count()).contains(&row.line)),
                "{text:?}"
            );
        }
    }
    assert!(read > 300, "{read}");
}
