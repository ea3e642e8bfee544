//! The frames that CTRE's drivers encoded and decoded, in `tests/vectors`.

pub struct Vector {
    pub kind: String,
    pub frame: String,
    pub columns: Vec<(String, f64)>,
}

/// The vectors print some readings to four decimals.
pub const TOLERANCE: f64 = 1e-4;

pub fn vectors(framing: &str) -> Vec<Vector> {
    let mut vectors = Vec::new();
    let folder = format!("{}/tests/vectors/{framing}", env!("CARGO_MANIFEST_DIR"));
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&path).unwrap();
        let (header, rows) = text.split_once('\n').unwrap();
        for row in rows.lines() {
            let mut cells = header.trim_end().split(',').zip(row.split(','));
            vectors.push(Vector {
                kind: path.file_stem().unwrap().to_str().unwrap().to_owned(),
                frame: cells.next().unwrap().1.to_owned(),
                columns: cells.map(|(name, cell)| (name.into(), cell.parse().unwrap())).collect(),
            });
        }
    }
    assert!(vectors.len() >= 320);
    vectors
}
