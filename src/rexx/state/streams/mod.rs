//! Named streams: which are open, what each is connected to, and its state.

mod files;
mod transfer;
pub mod unix;

pub use files::disk_full;
use foldhash::HashMap;
pub use transfer::{Connection, Direction, Unit};

use self::files::Files;
use super::State;
use crate::rexx::{
    dialect::Semantics,
    error::{Condition, Fault},
    host::{FileId, IoError, IoResult, SystemError, Target},
    state::Register,
    syntax::Bytes,
    value::Value,
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Unknown,
    Ready,
    /// At the end of the input.
    NotReady,
    Error(SystemError),
}

/// Why a stream operation fell short.
pub enum Shortfall {
    End,
    Io(IoError),
    Refused(Fault),
}

impl From<IoError> for Shortfall {
    fn from(error: IoError) -> Self {
        Self::Io(error)
    }
}

pub enum Channel {
    /// A position is settled by the first use: reading starts at the start, writing at the end.
    File {
        path: Vec<u8>,
        positions: [Option<u64>; 2],
    },
    /// Handles that the program was started with.
    Standard {
        input: FileId,
        output: FileId,
    },
    Device {
        name: Vec<u8>,
        handle: Option<FileId>,
    },
    Queue,
    /// The name is not a valid path.
    Unusable(IoError),
}

pub struct Stream {
    pub channel: Channel,
    pub status: Status,
    /// The one direction that OPEN allowed.
    pub only: Option<Direction>,
    /// The spellings that lead here.
    names: Vec<Bytes>,
}

#[derive(Default)]
pub struct Streams {
    streams: Vec<Option<Stream>>,
    vacant: Vec<usize>,
    by_name: HashMap<Bytes, usize>,
    files: Files,
    /// Those of REXX/imc, once it has used one.
    unix: Option<Box<unix::Table>>,
    line: Vec<u8>,
}

impl Streams {
    pub fn heap_size(&self) -> usize {
        let size = |stream: &Stream| {
            size_of::<Stream>() + stream.names.iter().map(|name| 2 * name.len() + 96).sum::<usize>()
        };
        self.streams.iter().flatten().map(size).sum::<usize>()
            + self.unix.as_ref().map_or(0, |unix| unix.heap_size())
    }

    fn add(&mut self, channel: Channel) -> usize {
        let status = if matches!(channel, Channel::Standard { .. } | Channel::Queue) {
            Status::Ready
        } else {
            Status::Unknown
        };
        let index = self.vacant.pop().unwrap_or_else(|| {
            self.streams.push(None);
            self.streams.len() - 1
        });
        self.streams[index] = Some(Stream { channel, status, only: None, names: Vec::new() });
        index
    }

    fn name(&mut self, index: usize, name: &[u8]) {
        if let Some(stream) = &mut self.streams[index]
            && self.by_name.insert(name.into(), index).is_none()
        {
            stream.names.push(name.into());
        }
    }

    fn remove(&mut self, index: usize) -> Option<Stream> {
        let stream = self.streams[index].take()?;
        for name in &stream.names {
            self.by_name.remove(name);
        }
        self.vacant.push(index);
        Some(stream)
    }
}

impl State<'_> {
    /// What `name` refers to, and the one spelling that all its names share.
    fn identify(&mut self, name: &[u8]) -> (Channel, Vec<u8>) {
        let upper = name.trim_ascii().to_ascii_uppercase();
        let device = upper.strip_suffix(b":").filter(|device| device.len() > 1).unwrap_or(&upper);
        let device = match device {
            b"<STDIN>" | b"<STDOUT>" | b"<STDERR>" if !self.keeps_to_pc_dos() => &device[1..device.len() - 1],
            _ => device,
        };
        let standard = |input, output| Channel::Standard { input, output };
        let channel = match device {
            b"" => standard(FileId::INPUT, FileId::OUTPUT),
            b"STDIN" => return (standard(FileId::INPUT, FileId::OUTPUT), Vec::new()),
            b"STDOUT" => standard(FileId::OUTPUT, FileId::OUTPUT),
            b"STDERR" => standard(FileId::ERRORS, FileId::ERRORS),
            b"QUEUE" if upper.ends_with(b":") => return (Channel::Queue, upper),
            _ => match self.host.resolve(&name.trim_ascii()[..device.len()]) {
                Ok(Target::File(path)) => {
                    return (Channel::File { path: path.clone(), positions: [None; 2] }, path);
                }
                Ok(Target::Device) => Channel::Device { name: device.into(), handle: None },
                Err(error) => Channel::Unusable(error),
            },
        };
        (channel, device.into())
    }

    #[inline]
    fn stream_index(&mut self, name: &[u8]) -> Result<usize, Fault> {
        if let Some(&index) = self.streams.by_name.get(name) {
            return Ok(index);
        }
        self.reserve(size_of::<Stream>() + 4 * name.len())?;
        let (channel, identity) = self.identify(name);
        let index =
            self.streams.by_name.get(&identity[..]).copied().unwrap_or_else(|| self.streams.add(channel));
        self.streams.name(index, &identity);
        self.streams.name(index, name);
        Ok(index)
    }

    /// Works on a stream, leaving its state alone. A stream that is not open afterwards is forgotten.
    pub fn inspect_stream<T>(
        &mut self,
        name: &[u8],
        work: impl FnOnce(&mut Connection) -> T,
    ) -> Result<T, Fault> {
        let index = self.stream_index(name)?;
        let dialect = self.dialect();
        match self.streams.streams[index].as_ref().map(|stream| &stream.channel) {
            Some(Channel::Standard { .. } | Channel::Device { .. }) => self.describe_to_host(),
            _ => self.transfers += 1,
        }
        let Streams { streams, files, .. } = &mut self.streams;
        let stream = streams[index].as_mut().expect("every name leads to a stream");
        let result = work(&mut Connection {
            stream,
            files,
            host: self.host,
            line_end: dialect.rules().line_end,
            separate_positions: dialect.has(Semantics::SEPARATE_POSITIONS),
            longest: self.options.limits.memory / 2,
        });
        if stream.status == Status::Unknown {
            self.streams.remove(index);
        }
        Ok(result)
    }

    /// Works on a stream and records how that went. A shortfall raises NOTREADY and gives `None`.
    #[inline]
    pub fn use_stream<T>(
        &mut self,
        name: &[u8],
        work: impl FnOnce(&mut Connection) -> Result<T, Shortfall>,
    ) -> Result<Option<T>, Fault> {
        let outcome = self.inspect_stream(name, |connection| {
            let outcome = work(connection);
            connection.stream.status = match &outcome {
                Err(Shortfall::End) => Status::NotReady,
                Err(Shortfall::Io(IoError::System(error))) => Status::Error(error.clone()),
                _ => Status::Ready,
            };
            outcome
        })?;
        match outcome {
            Ok(result) => return Ok(Some(result)),
            Err(Shortfall::Refused(fault)) => return Err(fault),
            Err(Shortfall::Io(IoError::Interrupted(interruption))) => self.interrupt(interruption)?,
            Err(_) => self.raise(Condition::NotReady, if name.is_empty() { b"STDIN" } else { name })?,
        }
        Ok(None)
    }

    /// Gives the stream, if it was open.
    pub fn close_stream(&mut self, name: &[u8]) -> Result<IoResult<Option<Stream>>, Fault> {
        let index = self.stream_index(name)?;
        let stream = self.streams.remove(index).filter(|stream| stream.status != Status::Unknown);
        self.outside_changes += 1;
        Ok(match stream.as_ref().map(|stream| &stream.channel) {
            Some(Channel::File { path, .. }) => self.streams.files.close(self.host, path).map(|()| stream),
            Some(&Channel::Device { handle: Some(handle), .. }) => {
                self.host.close(handle);
                Ok(stream)
            }
            _ => Ok(stream),
        })
    }

    /// Counts as progress for a program that might otherwise seem to be waiting.
    pub fn count_transfer(&mut self) {
        self.transfers += 1;
    }

    /// Writes out and forgets all buffers, so that others see the files, and we see their changes.
    pub fn release_files(&mut self) {
        self.streams.files.close_all(self.host);
    }

    /// Ends the run's use of streams. A command that waits for its input gets it.
    pub fn close_all_streams(&mut self) {
        for stream in std::mem::take(&mut self.streams.streams).into_iter().flatten() {
            if let Channel::Device { handle: Some(handle), .. } = stream.channel {
                self.host.close(handle);
            }
        }
        self.close_unix_streams();
        self.streams.by_name.clear();
        self.streams.vacant.clear();
        self.release_files();
    }

    /// SAY, which never raises NOTREADY.
    pub fn say(&mut self, text: &Value, ends_line: bool) -> Result<(), Fault> {
        self.send_line(text.to_vec(), ends_line)
    }

    #[inline(never)]
    pub fn say_register(&mut self, text: Register, ends_line: bool) -> Result<(), Fault> {
        let mut line = std::mem::take(&mut self.streams.line);
        line.clear();
        self.read(text)?.write_to(&mut line);
        self.send_line(line, ends_line)
    }

    /// Keeps the buffer for the next line.
    #[inline(always)]
    fn send_line(&mut self, mut line: Vec<u8>, mut ends_line: bool) -> Result<(), Fault> {
        let dialect = self.dialect();
        if dialect.has(Semantics::NUL_CONTINUES_LINE) && line.pop_if(|last| *last == 0).is_some() {
            ends_line = false;
        }
        self.meter.burn_for_bytes(16 * line.len());
        if self.streams.unix.is_some() && dialect.has(Semantics::UNIX_STREAMS) {
            return self.say_on_unix(&line, ends_line);
        }
        if ends_line {
            dialect.rules().line_end.iter().for_each(|&byte| line.push(byte));
        }
        let written = self.host.write(FileId::OUTPUT, &line);
        self.streams.line = line;
        match written {
            Err(IoError::Interrupted(interruption)) => self.interrupt(interruption),
            _ => Ok(()),
        }
    }

    /// A line of the default input stream, or the null string.
    pub fn line_in(&mut self) -> Result<Value, Fault> {
        if self.dialect().has(Semantics::UNIX_STREAMS) {
            return self.line_in_on_unix();
        }
        if self.dialect().has(Semantics::PROMPTS) {
            self.host.prompt(b"?");
        }
        self.string_from(b"", |connection| connection.read_line())
    }

    /// The string that `work` reads, or the null string.
    #[inline]
    pub fn string_from(
        &mut self,
        name: &[u8],
        work: impl FnOnce(&mut Connection) -> Result<Value, Shortfall>,
    ) -> Result<Value, Fault> {
        let value = self.use_stream(name, work)?.unwrap_or(Value::EMPTY);
        self.reserve(value.heap_size())?;
        Ok(value)
    }

    pub fn pull(&mut self) -> Result<Value, Fault> {
        match self.host.queue_mut().pop_front() {
            Some(line) => {
                self.transfers += 1;
                Ok(line.into())
            }
            None => self.line_in(),
        }
    }
}
