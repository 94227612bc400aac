using System.Buffers.Binary;
using System.Numerics;

namespace Nsf.Formats;

/// <summary>
/// Writes a TensorBoard event file: a series of checksummed records, each an <c>Event</c> message. The field numbers
/// are those of TensorBoard's <c>event.proto</c> and <c>summary.proto</c>.
/// </summary>
internal sealed class EventFile(string path) : IDisposable
{
    private const int WallTime = 1, Step = 2, FileVersion = 3, Summary = 5, SessionLog = 7;
    private const int SummaryValue = 1, Tag = 1, SimpleValue = 2, Image = 4, Audio = 6;

    private readonly FileStream stream = new(path, FileMode.CreateNew, FileAccess.Write, FileShare.Read, bufferSize: 0);

    /// <summary>Must come first. TensorBoard forgets whatever earlier files hold from this step on.</summary>
    public void Begin(long step)
    {
        const int Status = 1;
        const long Start = 1;
        Write(EventAt(0).Add(FileVersion, "brain.Event:2"));
        Write(EventAt(step).Add(SessionLog, new ProtobufMessage().Add(Status, Start)));
    }

    public void AddScalars(long step, IEnumerable<(string Tag, float Value)> scalars) =>
        Add(step, scalars.Select(scalar => Tagged(scalar.Tag).Add(SimpleValue, scalar.Value)));

    public void AddPng(long step, string tag, byte[] png, long width, long height)
    {
        const int Height = 1, Width = 2, Encoded = 4;
        ProtobufMessage image = new ProtobufMessage().Add(Height, height).Add(Width, width).Add(Encoded, png);
        Add(step, [Tagged(tag).Add(Image, image)]);
    }

    public void AddWav(long step, string tag, byte[] wav, float sampleRate)
    {
        const int SampleRate = 1, Encoded = 4, ContentType = 5;
        ProtobufMessage audio = new ProtobufMessage().Add(SampleRate, sampleRate).Add(Encoded, wav);
        Add(step, [Tagged(tag).Add(Audio, audio.Add(ContentType, "audio/wav"))]);
    }

    public void Dispose() => stream.Dispose();

    private static ProtobufMessage Tagged(string tag) => new ProtobufMessage().Add(Tag, tag);

    private static ProtobufMessage EventAt(long step) =>
        new ProtobufMessage().Add(WallTime, (DateTime.UtcNow - DateTime.UnixEpoch).TotalSeconds).Add(Step, step);

    /// <summary>Some bytes followed by their CRC-32C, masked as TensorFlow's records have it.</summary>
    private static byte[] WithChecksum(byte[] bytes)
    {
        uint crc = ~bytes.Aggregate(uint.MaxValue, BitOperations.Crc32C);
        byte[] masked = new byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32LittleEndian(masked, BitOperations.RotateRight(crc, 15) + 0xA282EAD8);
        return [.. bytes, .. masked];
    }

    private void Add(long step, IEnumerable<ProtobufMessage> values) => Write(EventAt(step).Add(
        Summary, values.Aggregate(new ProtobufMessage(), (summary, value) => summary.Add(SummaryValue, value))));

    private void Write(ProtobufMessage message)
    {
        byte[] data = message.ToArray(), length = new byte[sizeof(long)];
        BinaryPrimitives.WriteInt64LittleEndian(length, data.Length);
        stream.Write([.. WithChecksum(length), .. WithChecksum(data)]);
    }
}
