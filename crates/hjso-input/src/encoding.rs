//! From the bytes of a file to text with `\n` line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How many bytes at the start of a file decide what it is.
const SNIFFED: usize = 1024;

/// What is wrong, and what to do about it.
pub(crate) type Problem = (&'static str, &'static str);

/// Whether a file starts as a zip archive or a compound document does, the two containers of workbooks.
pub(crate) fn is_packed(bytes: &[u8]) -> bool {
    matches!(bytes, [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..])
}

/// The encoding that the start of a file shows, if it does, and the length of its byte-order mark.
pub(crate) fn sniff(bytes: &[u8]) -> Result<Option<(&'static Encoding, usize)>, Problem> {
    let head = &bytes[..bytes.len().min(SNIFFED)];
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match head {
        _ if is_packed(head) => Err((
            "this is a workbook or an archive, not a text file",
            "a workbook can hold only data, which a model names under [data]; unpack an archive",
        )),
        [0x1f, 0x8b, ..] => Err(("this file is compressed", "unpack it first, with `gunzip`")),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err(("this file is in UTF-32", "save it as UTF-8")),
        _ if Encoding::for_bom(head).is_some() => Ok(Encoding::for_bom(head)),
        _ => match (zeros(0), zeros(1)) {
            (0, 0) => Ok(None),
            // Without a mark, UTF-16 shows in the zero that accompanies each ASCII character.
            (even, odd) if odd > head.len() / 4 && even < odd / 8 + 1 => Ok(Some((UTF_16LE, 0))),
            (even, odd) if even > head.len() / 4 && odd < even / 8 + 1 => Ok(Some((UTF_16BE, 0))),
            _ => Err(("this is not a text file: it holds zero bytes", "save or export it as plain text")),
        },
    }
}

pub(crate) fn decode(mut bytes: Vec<u8>) -> Result<String, Problem> {
    const DAMAGED: Problem = ("this file is cut short or mixes encodings", "save it again, as UTF-8");
    let text = match sniff(&bytes)? {
        Some((encoding, mark)) if encoding == UTF_8 => {
            bytes.drain(..mark);
            String::from_utf8(bytes).map_err(|_| DAMAGED)?
        }
        Some((encoding, mark)) => {
            encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]).ok_or(DAMAGED)?.into_owned()
        }
        None => String::from_utf8(bytes).unwrap_or_else(|error| decode_legacy(error.as_bytes())),
    };
    Ok(unify_line_ends(text))
}

/// Reads each line that is not UTF-8 as Windows-1252: a file that two programs have edited may hold both. Numbers
/// read the same in every legacy code page, so a wrong guess can only garble a name.
fn decode_legacy(bytes: &[u8]) -> String {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    lines
        .map(|line| str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Into::into))
        .collect()
}

fn unify_line_ends(mut text: String) -> String {
    // DOS ends a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if !text.contains('\r') {
        return text;
    }
    // In place, since the file may be most of the memory in use.
    let (mut bytes, mut after_return) = (text.into_bytes(), false);
    bytes.retain_mut(|byte| {
        let keep = !(after_return && *byte == b'\n');
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        keep
    });
    String::from_utf8(bytes).expect("only ASCII bytes were changed")
}
