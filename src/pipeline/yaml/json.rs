//! JSON is YAML, but for some characters in its strings, which are respelled here.

use serde::de::IgnoredAny;

/// The same `text`, line for line, in a form that YAML reads as JSON does. Other text is left alone.
pub(super) fn as_yaml(text: String) -> String {
    let may_differ = text.contains("\\u") || text.contains(is_unprintable);
    if !may_differ || serde_json::from_str::<IgnoredAny>(&text).is_err() {
        return text;
    }
    let (mut respelled, mut rest) = (String::new(), text.as_str());
    while let Some(first) = rest.chars().next() {
        let (character, length) = match surrogate_pair(rest) {
            Some(character) => (Some(character), 12),
            None if first == '\\' => (None, 2),
            None => (Some(first).filter(|&c| is_unprintable(c)), first.len_utf8()),
        };
        match character {
            Some(character) => respelled += &format!("\\U{:08x}", u32::from(character)),
            None => respelled += &rest[..length],
        }
        rest = &rest[length..];
    }
    respelled
}

/// YAML refuses these, or takes them as the end of a line.
fn is_unprintable(character: char) -> bool {
    matches!(
        character,
        '\x7f'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
    )
}

/// The character that `text` opens with, if that is spelled as two escaped halves.
fn surrogate_pair(text: &str) -> Option<char> {
    let half = |at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    char::decode_utf16([half(0)?, half(6)?])
        .next()?
        .ok()
        .filter(|character| character.len_utf16() == 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn yaml_reads_what_json_reads() {
        let json =
            "[\"\\ud842\\udfb7\\u7530\", \"\\\\ud842\\\\udfb7\", \"a\u{81}\u{85}\u{2028} b\\\"\"]";
        let read: Vec<String> = serde_yaml::from_str(&as_yaml(json.to_owned())).unwrap();
        assert_eq!(read, serde_json::from_str::<Vec<String>>(json).unwrap());
    }
}
