//! The one place that turns bytes into text.

use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::Error;
use crate::model::shorten;

/// A file's text, as `decode` gives it.
pub(crate) fn read(path: &Path, encoding: Option<&'static Encoding>) -> Result<String, Error> {
    decode_file(path, &read_bytes(path)?, encoding)
}

pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::read(path).map_err(|cause| Error::at(path, why_unreadable(path, &cause)))
}

pub(super) fn decode_file(path: &Path, bytes: &[u8], encoding: Option<&'static Encoding>) -> Result<String, Error> {
    decode_from(&format!("{}: ", path.display()), bytes, encoding).map_err(|cause| Error::at(path, cause))
}

fn why_unreadable(path: &Path, cause: &std::io::Error) -> String {
    if path.is_dir() {
        return "is a folder; name a file in it".into();
    } else if cause.kind() != std::io::ErrorKind::NotFound {
        return cause.to_string();
    }
    // An ending was left out, or an editor has added one and the desktop hides it.
    let mut longer = ["toml", "json", "csv", "xlsx", "txt"].into_iter().map(|ending| path.with_added_extension(ending));
    match (longer.find(|it| it.is_file()), std::env::current_dir()) {
        (Some(meant), _) => format!("there is no such file; did you mean `{}`?", meant.display()),
        (None, Ok(folder)) if path.is_relative() => format!("there is no such file in {}", folder.display()),
        (None, _) => "there is no such file".into(),
    }
}

/// The encoding is never guessed, as the warning about a guess quotes the text.
pub(crate) fn read_secret(path: &Path) -> Result<String, Error> {
    let bytes = std::fs::read(path).map_err(|cause| Error::at(path, cause))?;
    decode(&bytes, Some(UTF_8)).map_err(|_| Error::at(path, "is not text in UTF-8"))
}

pub(crate) fn read_secret_line(path: &Path, kind: &str) -> Result<String, Error> {
    let text = read_secret(path)?;
    let first_line = text.lines().next().filter(|line| !line.is_empty());
    first_line.map(str::to_owned).ok_or_else(|| Error::at(path, format!("has no {kind} on its first line")))
}

/// Text without a byte-order mark, whose lines end in `\n`.
///
/// `encoding` settles only what the bytes leave open. One flag serves all files of a command, so it must not spoil
/// those that are plainly Unicode.
pub(crate) fn decode(bytes: &[u8], encoding: Option<&'static Encoding>) -> Result<String, String> {
    decode_from("", bytes, encoding)
}

fn decode_from(source: &str, bytes: &[u8], named: Option<&'static Encoding>) -> Result<String, String> {
    if let Some(kind) = super::file_kinds::binary(bytes) {
        return Err(format!("this file is {kind}"));
    }
    let unicode = Encoding::for_bom(bytes).map(|(marked, _)| marked).or_else(|| unmarked_utf16(bytes));
    let named_utf16 = named.filter(|&named| named == UTF_16LE || named == UTF_16BE);
    if let Some(line) = line_with_zero_byte(bytes).filter(|_| unicode.or(named_utf16).is_none()) {
        return Err(format!("line {line} has a zero byte, so this file is binary or damaged, not text"));
    }
    let plain = std::str::from_utf8(bytes).is_ok_and(|text| named_utf16.is_none() || text.contains(['\n', '\r']));
    let known = unicode.or(plain.then_some(UTF_8)).or(named).or_else(|| is_mostly_utf8(bytes).then_some(UTF_8));
    if let Some(encoding) = known {
        return decode_strictly(bytes, encoding);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let text = decode_strictly(bytes, guess)?;
    let (line, word) = first_word_beyond_ascii(&text).unwrap_or((1, ""));
    tracing::warn!(
        "{source}the text is not UTF-8; assumed {}, in which line {line} has `{}`. If that is wrong, name the code page \
         with --encoding",
        guess.name(),
        shorten(word)
    );
    Ok(text)
}

/// Digits, separators and line ends have one zero byte in UTF-16, always on the same side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = bytes.as_chunks::<2>();
    let pairs = &pairs[..pairs.len().min(4096)];
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let little = pairs.iter().filter(|&&[low, high]| is_text(low) && high == 0).count();
    let big = pairs.iter().filter(|&&[high, low]| is_text(low) && high == 0).count();
    let common = little.max(big) * 4 > pairs.len() && little.max(big) > little.min(big) * 4;
    common.then_some(if little > big { UTF_16LE } else { UTF_16BE })
}

/// Zero bytes at the very end are padding.
fn line_with_zero_byte(bytes: &[u8]) -> Option<usize> {
    let (before, rest) = bytes.split_at(bytes.iter().position(|&byte| byte == 0)?);
    let line = tidy(String::from_utf8_lossy(before).into_owned()).matches('\n').count() + 1;
    rest.iter().any(|&byte| byte != 0).then_some(line)
}

/// UTF-8 with a damaged spot must not be taken for a code page, which would garble all the rest.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut sound, mut damaged) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        damaged += usize::from(!chunk.invalid().is_empty());
    }
    sound > 3 * damaged
}

fn decode_strictly(bytes: &[u8], encoding: &'static Encoding) -> Result<String, String> {
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len()).ok_or("this file is too large")?;
    let mut text = String::with_capacity(room);
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    let text = tidy(text);
    if result == DecoderResult::InputEmpty {
        return Ok(text);
    }
    let line = text.matches('\n').count() + 1;
    Err(format!(
        "line {line} is not valid {}; save the file as UTF-8, or name its code page with --encoding",
        encoding.name()
    ))
}

/// `\r\r\n` is one line end, converted twice. Ctrl-Z ends files from DOS.
fn tidy(text: String) -> String {
    let body = text.trim_start_matches('\u{FEFF}').trim_end_matches(['\0', '\x1A']);
    if body.len() == text.len() && !body.contains('\r') {
        return text;
    }
    body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn first_word_beyond_ascii(text: &str) -> Option<(usize, &str)> {
    let separates = |letter: char| letter.is_ascii() && !letter.is_ascii_alphanumeric();
    text.lines()
        .zip(1..)
        .find_map(|(line, number)| Some((number, line.split(separates).find(|word| !word.is_ascii())?)))
}

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
    use proptest::prelude::*;

    use super::*;
    use crate::model::seeded::seeded;

    const GERMAN: &str = "Auftrag;Maschine\n1;Fräse groß\n2;Prüfplatz\n";

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn unicode_is_recognised_whatever_the_flag_says() {
        let marked = format!("\u{FEFF}{GERMAN}");
        for text in [GERMAN, &marked] {
            for bytes in [text.as_bytes().to_vec(), utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)] {
                for flag in [None, Some(WINDOWS_1251), Some(UTF_16LE)] {
                    assert_eq!(decode(&bytes, flag).unwrap(), GERMAN);
                }
            }
        }
    }

    #[test]
    fn code_pages_are_detected_or_named() {
        let samples = [
            (GERMAN, WINDOWS_1252),
            ("заказ;станок\n1;токарный станок\n", WINDOWS_1251),
            ("注文,機械\n1,マシニングセンタの加工\n", SHIFT_JIS),
        ];
        for (text, encoding) in samples {
            assert_eq!(decode(&encoding.encode(text).0, None).unwrap(), text);
        }
        assert_eq!(decode(b"Fr\xE4se", Some(WINDOWS_1251)).unwrap(), "Frдse");
        assert_eq!(first_word_beyond_ascii(GERMAN), Some((2, "Fräse")));
    }

    #[test]
    fn every_line_end_counts_once() {
        assert_eq!(decode(b"a\r\nb\rc\r\r\nd\n\r\ne\x1A", None).unwrap(), "a\nb\nc\nd\n\ne");
    }

    #[test]
    fn damage_is_placed_and_binary_files_are_named() {
        let damaged = ["äöü ÄÖÜ\r\nß\r\n".as_bytes(), b"\xE4\n"].concat();
        assert!(decode(&damaged, None).unwrap_err().starts_with("line 3 is not valid UTF-8"));
        assert!(decode(b"PK\x03\x04\x14\0", None).unwrap_err().contains("save the sheet as CSV"));
        assert!(decode(b"\x7FELF\x02\x01\0\0\0\x03", None).unwrap_err().contains("binary"));
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn any_bytes_give_tidy_text_or_a_cause(bytes in prop::collection::vec(any::<u8>(), 0..64)) {
            match decode(&bytes, None) {
                Ok(text) => prop_assert!(!text.contains('\r') && !text.starts_with('\u{FEFF}'), "{:?}", text),
                Err(cause) => prop_assert!(cause.starts_with("line ") || cause.starts_with("this file is")),
            }
        }
    }
}
