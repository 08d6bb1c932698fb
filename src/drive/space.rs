//! How large a drive looks.

/// The size of a drive, in the units of the largest FAT16 partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    pub free_clusters: u16,
}

impl Space {
    pub const SECTOR_SIZE: u16 = 512;
    pub const SECTORS_PER_CLUSTER: u16 = 64;
    pub const CLUSTERS: u16 = 65_524;
    pub const ROOT_ENTRIES: u16 = 512;
    pub const SECTORS_PER_FAT: u16 = 256;
    /// After the boot sector and two FATs.
    pub const ROOT_SECTOR: u16 = 1 + 2 * Self::SECTORS_PER_FAT;
    pub const DATA_SECTOR: u16 = Self::ROOT_SECTOR + Self::ROOT_ENTRIES * 32 / Self::SECTOR_SIZE;
    /// The media descriptor of a fixed disk.
    pub const MEDIA: u8 = 0xF8;
    const CLUSTER_SIZE: u64 = Self::SECTOR_SIZE as u64 * Self::SECTORS_PER_CLUSTER as u64;
    /// A roomy host disk always looks half full, so that runs can be compared.
    const MOST_FREE: u64 = 32_000;

    /// `None` stands for a disk that cannot tell.
    pub(super) fn with_free_bytes(free: Option<u64>) -> Self {
        Self { free_clusters: (free.unwrap_or(u64::MAX) / Self::CLUSTER_SIZE).min(Self::MOST_FREE) as u16 }
    }

    pub fn free_bytes(self) -> u64 {
        u64::from(self.free_clusters) * Self::CLUSTER_SIZE
    }
}
