//! Traces as people save them.

use erlangen::formats::read_trace;

use crate::support::json;

fn mean(bytes: impl AsRef<[u8]>, column: Option<&str>) -> Result<f64, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read_trace(file.path(), column, 1.0).map(|law| law.mean()).map_err(|error| error.to_string())
}

#[test]
fn ordinary_files_read_like_clean_ones() {
    let cases = [
        ("1.5\n2.5\n", None),
        ("\u{feff}gap\r\n\r\n1.5\r\n2.5", None),
        ("gap\n1,5\n2,5\n", None),
        ("host,gap\na,1.5\nb,2.5\n", None),
        ("Capture of port 2\n\nTime;Gap\n1;1,5\n2;2,5\n", Some("gap")),
        ("# time,gap\n1,1.5\n# paused, 7\n2,2.5\n", Some("Gap")),
        ("7\t1.5\n8\t2.5\n", Some("2")),
    ];
    for (text, column) in cases {
        assert_eq!(mean(text, column), Ok(2.0), "{text:?}");
        assert_eq!(
            mean(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), column),
            Ok(2.0),
            "{text:?}"
        );
    }
}

#[test]
fn unclear_files_are_refused_with_the_line() {
    let cases = [
        ("", None, "no rows of numbers"),
        ("a,b\n1,2\n", None, "choose one"),
        ("a,b\n1,2\n", Some("c"), "no column 'c'; its header has 'a', 'b'"),
        ("a,a\n1,2\n", Some("a"), "line 1: two columns"),
        ("gap\nNaN\n1\n", None, "line 2: the value is 'NaN'"),
        ("gap\n1\n#N/A\n", None, "line 3: '#N/A'"),
        ("gap\n1\n-2\n", None, "line 3: the value is -2"),
        ("a,b\n1,2\n3\n", Some("b"), "line 3: the value is missing"),
        ("a,b\n1,2\n3,1,500\n", Some("b"), "line 3: the row has more cells"),
        ("a;b\n0,5;1.500\n", Some("b"), "line 2: the value is '1.500'"),
    ];
    for (text, column, cause) in cases {
        let message = mean(text, column).unwrap_err();
        assert!(message.contains(cause), "{text:?}: {message}");
    }
}

#[test]
fn a_command_reads_and_scales_a_trace() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "time,bytes\n0.1,100\n0.2,300\n").unwrap();
    let burst = format!("empirical:file={},column=bytes,scale=0.01", file.path().display());
    assert_eq!(json(&format!("obs blocking-time --wavelengths 1 --burst '{burst}'"))["mean"], 1.25);
}
