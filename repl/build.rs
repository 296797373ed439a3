//! Gives the crate the `SOURCE_CHECKSUM` that the processes of a cluster compare.

fn main() -> std::io::Result<()> {
    tidelog_checksum::export()
}
