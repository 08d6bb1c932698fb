//! The builder's settings for REXX.

use std::sync::Arc;

use super::Builder;
use crate::rexx::Dialect;

impl Builder {
    /// The dialect of every REXX program that does not start with `options levelb`.
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.rexx.options.dialect = dialect;
        self.rexx.names_dialect = true;
        self
    }

    /// Whether REXX refuses the common extensions that its dialect's manual does not have. Off by default.
    pub fn strict(mut self, is_strict: bool) -> Self {
        self.rexx.options.strict = is_strict;
        self
    }

    /// Adds an external function, which REXX finds before any file. An omitted argument is `None`,
    /// and an error raises Error 40.
    ///
    /// ```
    /// use rexxbox::Emulator;
    ///
    /// let emulator = Emulator::builder()
    ///     .file("HI.BAT", "/* */ say shout('hello')")
    ///     .function("SHOUT", |arguments| match arguments {
    ///         [Some(text)] => Ok(text.to_uppercase() + "!"),
    ///         _ => Err("SHOUT takes one string".into()),
    ///     })
    ///     .build()?;
    /// assert_eq!(emulator.run("HI").stdout_text(), "HELLO!\n");
    /// # Ok::<(), rexxbox::Error>(())
    /// ```
    pub fn function(
        mut self,
        name: &str,
        function: impl Fn(&[Option<String>]) -> Result<String, String> + Send + Sync + 'static,
    ) -> Self {
        self.rexx.functions.insert(name.to_uppercase(), Arc::new(function));
        self
    }

    /// How many REXX calls and INTERPRET instructions may be active before Error 11; 250,000 by default.
    pub fn max_rexx_depth(mut self, depth: usize) -> Self {
        self.rexx.options.limits.depth = depth;
        self
    }

    /// How deep a REXX expression may nest before Error 39; 100,000 by default.
    pub fn max_rexx_nesting(mut self, depth: usize) -> Self {
        self.rexx.options.limits.nesting = depth;
        self
    }

    /// The memory for a REXX program's strings and variables, past which it gets Error 5; 1 GiB by default.
    pub fn max_rexx_memory(mut self, bytes: usize) -> Self {
        self.rexx.options.limits.memory = bytes;
        self
    }
}
