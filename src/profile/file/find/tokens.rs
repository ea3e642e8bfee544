//! The punctuation, strings and comments of source code and JSON, in whichever language.

use crate::profile::file::is_in;

/// These decide which rows a C compiler sees, so they are not comments.
const DIRECTIVES: &str = "if ifdef ifndef elif else endif include define";

pub(super) enum Token<'a> {
    /// A bracket, a comma, a semicolon, a colon or an equals sign.
    Mark(char),
    Text(&'a str),
    Quoted(&'a str),
    Comment(&'a str),
    Directive(&'a str),
}

#[derive(Clone, Copy, Default)]
enum Inside {
    #[default]
    Code,
    Quotes(char),
    LineComment,
    /// One that began on this line.
    BlockComment(usize),
}

#[derive(Default)]
pub(super) struct Tokenizer {
    inside: Inside,
    /// An apostrophe here is a lifetime, a digit separator, a transposition or part of a word.
    follows_operand: bool,
}

impl Tokenizer {
    /// Takes the next token from what is left of a line.
    pub(super) fn next<'a>(&mut self, rest: &mut &'a str, line: usize) -> Option<Token<'a>> {
        let text = *rest;
        let first = text.chars().next()?;
        let mut take = |length: usize| {
            *rest = &text[length..];
            &text[..length]
        };
        Some(match (self.inside, first) {
            (Inside::LineComment, _) => Token::Comment(take(text.len())),
            (Inside::BlockComment(_), _) => Token::Comment(self.close(rest, text.find("*/"), 2)),
            (Inside::Quotes(quote), _) => Token::Quoted(self.close(rest, closing(text, quote), 1)),
            (_, '#') if is_directive(&text[1..]) && !text.starts_with("#define") => {
                Token::Directive(take(text.len()))
            }
            _ if text.starts_with("::") => Token::Text(take(2)),
            (_, '{' | '}' | '[' | ']' | '(' | ')' | ',' | ';' | ':' | '=') => {
                take(1);
                self.follows_operand = "}])".contains(first);
                Token::Mark(first)
            }
            _ => {
                if let Some((inside, length)) = self.opening(text, first, line) {
                    self.inside = inside;
                    Token::Text(&take(length)[..0])
                } else {
                    let ends_text = |&(_, c): &(_, char)| "{}[](),;:=\"'#%/-`".contains(c);
                    let end = text.char_indices().skip(1).find(ends_text);
                    let word = take(end.map_or(text.len(), |(at, _)| at));
                    self.follows_operand =
                        word.ends_with(|c: char| c.is_alphanumeric() || "&<".contains(c));
                    Token::Text(word)
                }
            }
        })
    }

    /// Takes a string or a comment up to its `end`, if that is on this line, and its closing mark.
    fn close<'a>(&mut self, rest: &mut &'a str, end: Option<usize>, mark: usize) -> &'a str {
        let Some(end) = end else { return std::mem::take(rest) };
        self.inside = Inside::Code;
        &std::mem::replace(rest, &rest[end + mark..])[..end]
    }

    pub(super) fn end_line(&mut self) {
        if self.open_comment().is_none() {
            *self = Self::default();
        }
    }

    /// The line of a comment that has not been closed.
    pub(super) fn open_comment(&self) -> Option<usize> {
        if let Inside::BlockComment(line) = self.inside { Some(line) } else { None }
    }

    /// The string or comment that begins here, and the length of its opening mark.
    fn opening(&self, text: &str, first: char, line: usize) -> Option<(Inside, usize)> {
        match first {
            '"' => Some((Inside::Quotes(first), 1)),
            '\'' if !self.follows_operand => Some((Inside::Quotes(first), 1)),
            '#' if !is_directive(&text[1..]) => Some((Inside::LineComment, 1)),
            '%' if is_matlab_comment(text) => Some((Inside::LineComment, 1)),
            '/' if text.starts_with("/*") => Some((Inside::BlockComment(line), 2)),
            _ => {
                let mark = ["//", "-- ", "```"].into_iter().find(|mark| text.starts_with(mark))?;
                Some((Inside::LineComment, mark.len()))
            }
        }
    }
}

fn is_directive(after_hash: &str) -> bool {
    is_in(DIRECTIVES, after_hash.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default())
}

/// A remainder is followed by the end of its statement, or of the brackets that it is in.
fn is_matlab_comment(text: &str) -> bool {
    let near = super::text::first_bytes(text, 200);
    !near.trim_end().ends_with([';', '{'])
        && near.matches([')', ']', '}']).count() <= near.matches(['(', '[', '{']).count()
}

fn closing(text: &str, quote: char) -> Option<usize> {
    let mut escaped = false;
    text.find(|c| {
        let closes = c == quote && !escaped;
        escaped = c == '\\' && !escaped;
        closes
    })
}
