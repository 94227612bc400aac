using System.Globalization;
using System.Net;
using System.Text;
using Nsf.Signal;

namespace Nsf.Evaluation;

/// <summary>Builds a page. Only literals become markup: each interpolated string is escaped to stay text.</summary>
internal sealed class Html
{
    private readonly StringBuilder page = new();

    public void Add(FormattableString markup)
    {
        object?[] values =
        [
            .. markup.GetArguments().Select(value => value is IFormattable ? value : WebUtility.HtmlEncode($"{value}")),
        ];
        page.AppendFormat(CultureInfo.InvariantCulture, markup.Format, values).Append('\n');
    }

    public void AddPlayer(Waveform audio)
    {
        var wav = new MemoryStream();
        WavWriter.Write(wav, audio, asFloat: false);
        Add($"""<audio controls src="{DataUri("audio/wav", wav.ToArray())}"></audio>""");
    }

    public static string DataUri(string mediaType, byte[] content) =>
        $"data:{mediaType};base64,{Convert.ToBase64String(content)}";

    public override string ToString() => page.ToString();
}
