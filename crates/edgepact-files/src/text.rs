//! The one place where bytes on disk become text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use edgepact_core::limits::Limit;
use edgepact_core::words::grouped;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;

use crate::error::{FileError, FileErrorKind, Location};

/// Decoding at most triples a file, so every offset fits in `u32`.
pub const FILE_BYTES: Limit = Limit { what: "bytes in a file", most: 1_000_000_000 };

/// Things that a reader decided for the user, and that the user should hear of.
pub type Notes = Vec<String>;

/// A file as UTF-8, with `\n` ending its lines.
#[derive(Debug)]
pub struct Text {
    pub path: PathBuf,
    pub content: String,
}

impl Text {
    pub fn read(path: &Path, notes: &mut Notes) -> Result<Self, FileError> {
        let unreadable = |error| FileError::new(path, None, FileErrorKind::Read(error));
        let too_large = |cause: edgepact_core::error::Cause| whole(path, cause);
        let file = File::open(path).map_err(unreadable)?;
        FILE_BYTES.check(file.metadata().map_err(unreadable)?.len()).map_err(too_large)?;
        // A pipe or a device has no length to ask for.
        let mut bytes = Vec::new();
        file.take(FILE_BYTES.most + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        FILE_BYTES.check(bytes.len() as u64).map_err(too_large)?;
        Self::decode(path, bytes, notes)
    }

    pub fn decode(path: &Path, mut bytes: Vec<u8>, notes: &mut Notes) -> Result<Self, FileError> {
        if bytes.starts_with(GZIP) {
            bytes = unpack(&bytes, FILE_BYTES).map_err(|message| whole(path, message))?;
        }
        if let Some(what) = binary_format(&bytes) {
            return Err(whole(path, format!("this is {what}")));
        }
        let mut content = match Encoding::for_bom(&bytes).or_else(|| unmarked_utf16(&bytes)) {
            Some((encoding, mark)) => encoding
                .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
                .map(Cow::into_owned)
                .ok_or_else(|| {
                    whole(
                        path,
                        format!("it starts as {} but is damaged or cut off", encoding.name()),
                    )
                })?,
            None => String::from_utf8(bytes).unwrap_or_else(|error| {
                notes.push(format!(
                    "{} is not UTF-8, so it was read as Windows-1252",
                    path.display()
                ));
                WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()
            }),
        };
        if content.contains('\r') {
            content = content.replace("\r\n", "\n").replace('\r', "\n");
        }
        // DOS tools end a file with Ctrl-Z.
        content.truncate(content.trim_end_matches('\u{1a}').len());
        let text = Self { path: path.to_owned(), content };
        match text.content.find('\0') {
            Some(at) => Err(text.error(at..at, "this is a zero byte, so the file is not text")),
            None => Ok(text),
        }
    }

    /// A mistake in the bytes `span`.
    pub fn error(&self, span: Range<usize>, message: impl ToString) -> FileError {
        self.error_of(span, FileErrorKind::Content(message.to_string()))
    }

    pub fn error_of(&self, span: Range<usize>, kind: FileErrorKind) -> FileError {
        FileError::new(&self.path, Some(Location::new(&self.content, span.start, span.end)), kind)
    }

    /// A mistake in the file as a whole.
    pub fn whole_error(&self, message: impl ToString) -> FileError {
        whole(&self.path, message)
    }

    /// A note that names this file.
    pub fn note(&self, message: impl std::fmt::Display) -> String {
        format!("{}: {message}", self.path.display())
    }

    /// The file's extension in lower case, before any `.gz`.
    pub fn extension(&self) -> String {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let unpacked = Path::new(name.strip_suffix(".gz").unwrap_or(&name));
        unpacked.extension().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The lines, trimmed, that are neither empty nor comments.
    pub fn lines(&self) -> impl Iterator<Item = &str> + Clone {
        let lines = self.content.lines().map(str::trim);
        lines.filter(|line| !line.is_empty() && !line.starts_with(['#', '%']))
    }

    /// A mistake in `slice`, which must be part of the content.
    pub fn error_in(&self, slice: &str, message: impl ToString) -> FileError {
        self.error(self.span_of(slice), message)
    }

    /// Where `slice`, which must be part of the content, lies in it.
    pub fn span_of(&self, slice: &str) -> Range<usize> {
        let start = slice.as_ptr().addr() - self.content.as_ptr().addr();
        start..start + slice.len()
    }
}

const GZIP: &[u8] = b"\x1f\x8b";

const BINARY: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (GZIP, "compressed with gzip twice; unpack it once"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard; unpack it, or use gzip"),
    (b"7z\xbc\xaf", "a 7-Zip archive; unpack it"),
    (b"PAR1\x15", "a Parquet file; save the table as CSV"),
    (b"ARROW1\0", "an Arrow or Feather file; save the table as CSV"),
    (b"\x89HDF", "an HDF5 file; save the table as CSV"),
    (b"SQLite format", "an SQLite database; save the table as CSV"),
    (b"\x80\x04\x95", "a Python pickle; save its contents as text"),
    (b"\x80\x05\x95", "a Python pickle; save its contents as text"),
    (b"%PDF-", "a PDF document"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the file with `git lfs pull`"),
    (b"\x93NUMPY", "a binary NumPy array; save it with `numpy.savetxt`"),
    (b"MATLAB 5", "a MAT-file; save the matrix with `writematrix`"),
    (b"MATLAB 7", "a MAT-file; save the matrix with `writematrix`"),
    (b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32; save it as UTF-8"),
];

fn binary_format(bytes: &[u8]) -> Option<&'static str> {
    let has = |at: usize, magic: &[u8]| bytes.get(at..).is_some_and(|rest| rest.starts_with(magic));
    if has(0, b"BZh") && has(4, b"1AY&SY") {
        Some("compressed with bzip2; unpack it, or use gzip")
    } else if has(257, b"ustar\0") || has(257, b"ustar  \0") {
        Some("a tar archive; unpack it, and name the file inside")
    } else {
        BINARY.iter().find(|(magic, _)| has(0, magic)).map(|(_, what)| *what)
    }
}

/// The contents of a gzip file, which may have several members.
fn unpack(packed: &[u8], limit: Limit) -> Result<Vec<u8>, String> {
    /// Deflate expands its input by no more than this.
    const GREATEST_RATIO: u64 = 1032;
    let damaged = |error| format!("it starts as gzip but is damaged or cut off: {error}");
    let contents = || MultiGzDecoder::new(packed).take(limit.most + 1);
    // What could be too large is measured first, so that refusing it takes no memory.
    if packed.len() as u64 * GREATEST_RATIO > limit.most {
        let mut blocks = io::BufReader::with_capacity(1 << 18, contents());
        if io::copy(&mut blocks, &mut io::sink()).map_err(damaged)? > limit.most {
            let (most, what) = (grouped(limit.most), limit.what);
            return Err(format!("unpacked from gzip, it is past the limit of {most} {what}"));
        }
    }
    let mut bytes = Vec::new();
    contents().read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}

fn whole(path: &Path, message: impl ToString) -> FileError {
    FileError::new(path, None, FileErrorKind::Content(message.to_string()))
}

/// Digits and Latin letters in UTF-16 have a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let pairs = || bytes.chunks_exact(2).take(256);
    let mostly_zero =
        |side: usize| 2 * pairs().filter(|pair| pair[side] == 0).count() > pairs().count();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some((UTF_16LE, 0)),
        (true, false) => Some((UTF_16BE, 0)),
        _ => None,
    }
}

#[cfg(test)]
impl Text {
    pub fn sample(name: &str, content: &str) -> Self {
        Self { path: name.into(), content: content.to_owned() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut packed = Vec::new();
        let mut encoder = flate2::bufread::GzEncoder::new(bytes, flate2::Compression::fast());
        encoder.read_to_end(&mut packed).unwrap();
        packed
    }

    fn decode(bytes: Vec<u8>) -> Result<String, String> {
        let text = Text::decode(Path::new("f"), bytes, &mut Vec::new());
        text.map(|text| text.content).map_err(|error| error.to_string())
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        for bytes in [
            "\u{feff}é,1\r\n€,2\r\n".into(),
            "é,1\r€,2\r\u{1a}".into(),
            utf16("\u{feff}é,1\r\n€,2\r\n", u16::to_le_bytes),
            utf16("\u{feff}é,1\n€,2\n", u16::to_be_bytes),
            utf16("é,1\n€,2\n", u16::to_le_bytes),
            b"\xe9,1\n\x80,2\n".to_vec(),
            gzip(&utf16("\u{feff}é,1\r\n€,2\r\n", u16::to_le_bytes)),
            [gzip("é,1\n".as_bytes()), gzip("€,2\n".as_bytes())].concat(),
        ] {
            assert_eq!(decode(bytes).unwrap(), "é,1\n€,2\n");
        }
    }

    #[test]
    fn binary_files_are_named_for_what_they_are() {
        assert!(decode(b"PK\x03\x04...".to_vec()).unwrap_err().contains("save the sheet as CSV"));
        assert!(decode(b"\xff\xfe1\x002".to_vec()).unwrap_err().contains("cut off"));
        assert!(decode(b"12 34\n5\0 6 7".to_vec()).unwrap_err().starts_with("f:2:2:"));
    }

    #[test]
    fn gzip_is_unpacked_whole_and_within_the_limit() {
        let (packed, limit) = (gzip(&[b'1'; 5000]), |most| Limit { what: "bytes", most });
        assert_eq!(unpack(&packed, limit(5000)).unwrap().len(), 5000);
        assert!(unpack(&packed, limit(4999)).unwrap_err().contains("limit of 4,999 bytes"));
        assert!(decode(packed[..packed.len() - 3].to_vec()).unwrap_err().contains("cut off"));
        assert!(decode(gzip(&packed)).unwrap_err().contains("twice"));
        let archive = [&[b'a'; 257][..], b"ustar\0"].concat();
        assert!(decode(gzip(&archive)).unwrap_err().contains("tar archive"));
        assert_eq!(Text::sample("v1.2/Roads.GML.gz", "").extension(), "gml");
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(6), ..Default::default() })]

        #[test]
        fn any_bytes_are_text_with_one_line_ending_or_an_error(
            start in prop::sample::select(vec![&b""[..], b"\xff\xfe", b"\xef\xbb\xbf", b"\x1f\x8b\x08\0"]),
            rest in prop::collection::vec(prop_oneof![any::<u8>(), Just(0), Just(b'\r')], 0..24),
        ) {
            match decode([start, &rest].concat()) {
                Ok(content) => prop_assert!(!content.contains(['\r', '\0'])),
                Err(error) => prop_assert!(error.starts_with("f:")),
            }
        }
    }
}
