namespace Nsf;

/// <summary>How a frame describes the spectrum.</summary>
public enum FeatureKind
{
    /// <summary>The logarithms of mel bands.</summary>
    Mel,

    /// <summary>Mel-cepstral coefficients of the spectral envelope.</summary>
    Mgc,
}
