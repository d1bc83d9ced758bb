//! The tokens, and what each is good for. No type here has `Debug`, so that none can get into a log.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ring::hmac;
use subtle::ConstantTimeEq;

use crate::Error;
use crate::formats::text;

const TOKEN_VARIABLE: &str = "DISPATCHD_TOKEN";
const READ_TOKEN_VARIABLE: &str = "DISPATCHD_READ_TOKEN";
const TERMINAL_TOKEN_BYTES: usize = 16;

#[derive(Clone)]
pub(crate) struct Token(Arc<str>);

impl Token {
    /// From the file's first line, or else from the variable.
    fn given(file: Option<&Path>, variable: &str) -> Result<Option<Token>, Error> {
        let token = match file {
            Some(path) => Some(text::read_secret_line(path, "token")?),
            None => std::env::var_os(variable).map(|token| token.to_string_lossy().into_owned()),
        };
        match token.as_deref().filter(|token| !token.is_empty()).map(str::trim) {
            Some(token) if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
                let cause = "a token has only ASCII letters, digits and punctuation, as it goes into an HTTP header";
                Err(file.map_or_else(|| Error::new(format!("{variable}: {cause}")), |path| Error::at(path, cause)))
            }
            token => Ok(token.map(|token| Token(token.into()))),
        }
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    pub(super) fn is(&self, given: &str) -> bool {
        given.as_bytes().ct_eq(self.0.as_bytes()).into()
    }

    /// It follows from this one, so nothing has to be stored, and tells nothing of this one or of another machine's.
    pub fn of_terminal(&self, machine: &str) -> Token {
        let key = hmac::Key::new(hmac::HMAC_SHA256, self.0.as_bytes());
        let tag = hmac::sign(&key, format!("terminal\n{machine}").as_bytes());
        Token(
            tag.as_ref().iter().take(TERMINAL_TOKEN_BYTES).map(|byte| format!("{byte:02x}")).collect::<String>().into(),
        )
    }
}

#[derive(clap::Args, Default)]
pub(crate) struct TokenFlag {
    /// A file whose first line is the token that writes over HTTP must bring [default: DISPATCHD_TOKEN]
    #[arg(long, env = "DISPATCHD_TOKEN_FILE", value_name = "FILE", help_heading = "Access")]
    token_file: Option<PathBuf>,
}

impl TokenFlag {
    pub fn read(&self) -> Result<Option<Token>, Error> {
        Token::given(self.token_file.as_deref(), TOKEN_VARIABLE)
    }
}

#[derive(clap::Args, Default)]
pub(super) struct ReadTokenFlag {
    /// Let reading over HTTP need the token in this file, or the one for writes [default: DISPATCHD_READ_TOKEN]
    #[arg(long, env = "DISPATCHD_READ_TOKEN_FILE", value_name = "FILE", help_heading = "Access")]
    read_token_file: Option<PathBuf>,
}

impl ReadTokenFlag {
    pub fn read(&self) -> Result<Option<Token>, Error> {
        Token::given(self.read_token_file.as_deref(), READ_TOKEN_VARIABLE)
    }
}
