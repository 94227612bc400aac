namespace Nsf.Native;

/// <summary><c>nsf_status</c>.</summary>
internal enum Status
{
    Ok,
    Invalid,
    BufferTooSmall,
    NotFound,
    IoError,
    DeviceError,
    OutOfMemory,
    Cancelled,
    Bug,
}
