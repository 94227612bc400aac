"""HiFi-GAN's multi-period discriminator, BigVGAN's multi-resolution one and their losses, stated in PyTorch 2.

    adversarial_peer.py differentiate SIZES IN OUT   losses and gradients in float64, for nsf's weights and speech
    adversarial_peer.py time SIZES                   a whole training step for each line of standard input

SIZES is JSON with the keys of a recipe. IN and OUT are safetensors files, in nsf's names and layouts.
"""

import json
import sys
import time

import torch
from safetensors.torch import load_file, save_file
from torch import nn
from torch.nn import functional
from torch.nn.utils.parametrizations import weight_norm

LEAK = 0.1
FEATURE_MATCHING = 2

# This near to a kink, relative to the largest value of its layer, rounding decides which side a value is on.
TIE = 1e-5


def side_of(values, scale, tie_breaker):
    """The sign of each value. Either slope is right at a kink, so there another engine's choice is taken."""
    return torch.where(values.abs() < TIE * scale.abs().max(), tie_breaker, values).sign().detach()


class Discriminator(nn.Module):
    """Weight-normalised, centred convolutions. It gives each layer's features, and the last are the scores."""

    def __init__(self, name, to_image, channels, kernels, strides):
        super().__init__()
        self.to_image = to_image
        self.names = [f"{name}.layer{i + 1}" for i in range(len(channels))] + [f"{name}.score"]
        self.layers = nn.ModuleList(
            weight_norm(nn.Conv2d(inputs, outputs, kernel, stride, padding=(kernel[0] // 2, kernel[1] // 2)))
            for inputs, outputs, kernel, stride in zip([1, *channels], [*channels, 1], kernels, strides, strict=True)
        )

    def forward(self, signal, theirs=None):
        x, features = self.to_image(signal), []
        for name, layer in zip(self.names, self.layers):
            x = layer(x)
            if layer is not self.layers[-1] and theirs:
                x = torch.where(side_of(x, x, theirs(name, x)) > 0, x, LEAK * x)
            elif layer is not self.layers[-1]:
                x = functional.leaky_relu(x, LEAK)
            features.append(x)
        return features


def of_period(name, period, channels):
    def fold(signal):
        padded = functional.pad(signal, (0, -signal.shape[-1] % period), "reflect")
        return padded.reshape(len(signal), 1, -1, period)

    strided = len(channels) - 1
    return Discriminator(name, fold, channels, [(5, 1)] * len(channels) + [(3, 1)], [(3, 1)] * strided + [1, 1])


def of_resolution(name, size, hop, window, channels):
    def spectrogram(signal):
        padded = functional.pad(signal, ((size - hop) // 2,) * 2, "reflect")
        flat = signal.new_ones(window)
        return torch.stft(padded, size, hop, window, flat, center=False, return_complex=True).abs()[:, None]

    return Discriminator(name, spectrogram, [channels] * 5, [(3, 9)] * 4 + [(3, 3)] * 2, [1] + [(1, 2)] * 3 + [1, 1])


def discriminators_of(sizes):
    return nn.ModuleList(
        [of_period(f"period{i + 1}", period, sizes["period_channels"]) for i, period in enumerate(sizes["periods"])]
        + [
            of_resolution(f"resolution{i + 1}", *resolution, sizes["resolution_channels"])
            for i, resolution in enumerate(sizes["resolutions"])
        ]
    )


def discriminator_loss(natural, generated):
    return (natural[-1] - 1).square().mean() + generated[-1].square().mean()


def generator_loss(natural, generated, tie_breakers=None):
    errors = [made - real for real, made in zip(natural, generated)]
    if tie_breakers:
        distances = [e * side_of(e, scale, theirs) for e, scale, theirs in zip(errors, natural, tie_breakers)]
    else:
        distances = [error.abs() for error in errors]
    return (generated[-1] - 1).square().mean() + FEATURE_MATCHING * sum(distance.mean() for distance in distances)


def named_parameters(discriminators):
    """Each parameter under nsf's name. nsf has a matrix as [kernel height, kernel width, inputs, outputs]."""
    for one in discriminators:
        for name, layer in zip(one.names, one.layers):
            yield f"{name}.gain", layer.parametrizations.weight.original0
            yield f"{name}.direction", layer.parametrizations.weight.original1
            yield f"{name}.bias", layer.bias


def to_nsf(parameter):
    return parameter.permute(2, 3, 1, 0) if parameter.dim() == 4 else parameter


def differentiate(sizes, source, target):
    given = load_file(source)
    discriminators = discriminators_of(sizes).double()
    names, parameters = zip(*named_parameters(discriminators))
    for name, parameter in zip(names, parameters):
        to_nsf(parameter.data).copy_(given[name].view_as(to_nsf(parameter)))

    def features_in(side):
        return lambda name, like: given[f"{name}.{side}"].view_as(like.transpose(1, 3)).transpose(1, 3).double()

    natural, generated = given["natural"].double(), given["generated"].double().requires_grad_()
    their_natural, their_generated = features_in("natural"), features_in("generated")
    own = for_generator = 0
    for one in discriminators:
        real, made = one(natural, their_natural), one(generated, their_generated)
        own += discriminator_loss(real, made)
        theirs = [their_generated(name, like) - their_natural(name, like) for name, like in zip(one.names, real)]
        for_generator += generator_loss(real, made, theirs)

    results = {name: to_nsf(g) for name, g in zip(names, torch.autograd.grad(own, parameters, retain_graph=True))}
    (results["generated"],) = torch.autograd.grad(for_generator, generated)
    results |= {"discriminator_loss": own, "generator_loss": for_generator}
    save_file({name: value.detach().float().flatten() for name, value in results.items()}, target)


class Blocks(nn.Module):
    """The mean of the residual blocks of one of HiFi-GAN's stages."""

    def __init__(self, channels):
        super().__init__()

        def convolution(taps, dilation):
            return [nn.LeakyReLU(LEAK), nn.Conv1d(channels, channels, taps, dilation=dilation, padding="same")]

        self.blocks = nn.ModuleList(
            nn.ModuleList(nn.Sequential(*convolution(taps, d), *convolution(taps, 1)) for d in (1, 3, 5))
            for taps in (3, 7, 11)
        )

    def forward(self, x):
        total = 0
        for block in self.blocks:
            signal = x
            for step in block:
                signal = signal + step(signal)
            total += signal
        return total / len(self.blocks)


def hifigan_v2(bands):
    layers, channels = [nn.Conv1d(bands, 128, 7, padding=3)], 128
    for rate in (8, 8, 2, 2):
        upsample = nn.ConvTranspose1d(channels, channels // 2, 2 * rate, rate, rate // 2)
        channels //= 2
        layers += [nn.LeakyReLU(LEAK), upsample, Blocks(channels)]
    return nn.Sequential(*layers, nn.LeakyReLU(), nn.Conv1d(channels, 1, 7, padding=3), nn.Tanh(), nn.Flatten())


def time_steps(sizes):
    """
    Prints the seconds and the processor's seconds of each step. It is leaner than upstream's loop: both kinds of speech
    share a batch, Adam is fused, and the generator's turn finds no gradient for the discriminators' weights.
    """
    torch.set_num_threads(sizes["threads"])
    batch, samples, bands = sizes["batch_size"], sizes["segment_length"], 80
    generator, discriminators = hifigan_v2(bands), discriminators_of(sizes)
    discriminators.to(memory_format=getattr(torch, sizes["memory_format"]))
    optimisers = [torch.optim.Adam(one.parameters(), 1e-5, fused=True) for one in (generator, discriminators)]
    mels, natural = torch.randn(batch, bands, samples // 256), 0.1 * torch.randn(batch, samples)
    bank, window = torch.rand(bands, 513), torch.hann_window(1024)

    def log_mels(signal):
        spectra = torch.stft(signal, 1024, 256, window=window, center=False, return_complex=True)
        return (bank @ spectra.abs()).clamp(min=1e-5).log()

    def improve(optimiser, loss):
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()

    for _ in sys.stdin:
        began = time.perf_counter(), time.process_time()
        generated = generator(mels)
        both = torch.cat([natural, generated.detach()])
        discriminators.requires_grad_(True)
        improve(optimisers[1], sum(discriminator_loss(*zip(one(both)[-1].chunk(2))) for one in discriminators))
        discriminators.requires_grad_(False)
        loss = sum(generator_loss(one(natural), one(generated)) for one in discriminators)
        improve(optimisers[0], loss + functional.l1_loss(log_mels(generated), log_mels(natural)))
        print(time.perf_counter() - began[0], time.process_time() - began[1], flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in ("differentiate", "time"):
        sys.exit(__doc__)
    (differentiate if sys.argv[1] == "differentiate" else time_steps)(json.loads(sys.argv[2]), *sys.argv[3:])
