// Holds the library to what nsf.h promises, above all for a caller's mistakes. It prints each broken promise.

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "nsf.h"

#define EXPECT(condition) expect(condition, #condition)
#define OK(call) EXPECT((call) == NSF_OK)
#define FAILS(call, status, text) EXPECT((call) == (status) && strstr(nsf_last_error(), text))
#define INVALID(call, text) FAILS(call, NSF_INVALID, text)

enum { RATE = 22050, HOP = 256, BANDS = 80, FRAMES = 30, LENGTH = FRAMES * HOP };

static int failures;
static float tone[LENGTH], mels[FRAMES * BANDS], f0[FRAMES], samples[LENGTH];
static nsf_vocoder* vocoder;
static nsf_audio audio = NSF_AUDIO_INIT;
static nsf_features features = NSF_FEATURES_INIT;
static nsf_buffer out = {samples, LENGTH, 0};

static void expect(int holds, const char* what) {
    if (holds) return;
    printf("%s, after \"%s\"\n", what, nsf_last_error());
    failures++;
}

static void load(void) {
    nsf_device device = NSF_DEVICE_INIT;
    INVALID(nsf_vocoder_load(NULL, "hifigan", NULL, NULL), "is null");
    INVALID(nsf_vocoder_load(NULL, NULL, NULL, &vocoder), "Give a model");
    FAILS(nsf_vocoder_load("absent", NULL, NULL, &vocoder), NSF_NOT_FOUND, "absent");
    EXPECT(vocoder == NULL);
    OK(nsf_vocoder_load(NULL, "hifigan", &device, &vocoder));

    nsf_description description = NSF_DESCRIPTION_INIT;
    OK(nsf_vocoder_describe(vocoder, &description));
    EXPECT(description.sample_rate == RATE && description.hop == HOP && description.dimensions == BANDS);
    EXPECT(description.kind == NSF_LOG_MELS && description.look_ahead > 0);
    INVALID(nsf_vocoder_describe(NULL, &description), "The vocoder is null");
    INVALID(nsf_vocoder_describe(vocoder, NULL), "nsf_description is null");
    description.size += 8;
    INVALID(nsf_vocoder_describe(vocoder, &description), "NSF_DESCRIPTION_INIT");
}

static void extract(void) {
    for (int i = 0; i < LENGTH; i++) tone[i] = 0.2f * (fmodf(i * 200.f / RATE, 1) - 0.5f);
    audio.length = LENGTH;
    audio.sample_rate = RATE;
    nsf_buffer spectral = {mels, FRAMES * BANDS, 0}, pitch = {NULL, 0, 0};
    INVALID(nsf_vocoder_extract(vocoder, &audio, NULL, &spectral, &pitch), "nsf_audio.samples is null");
    audio.samples = tone;
    INVALID(nsf_vocoder_extract(vocoder, NULL, NULL, &spectral, &pitch), "nsf_audio is null");
    INVALID(nsf_vocoder_extract(vocoder, &audio, NULL, &spectral, NULL), "nsf_buffer is null");
    FAILS(nsf_vocoder_extract(vocoder, &audio, NULL, &spectral, &pitch), NSF_BUFFER_TOO_SMALL, "needs it for 30");
    EXPECT(spectral.count == FRAMES * BANDS && pitch.count == FRAMES && mels[0] == 0);
    pitch.capacity = FRAMES;
    INVALID(nsf_vocoder_extract(vocoder, &audio, NULL, &spectral, &pitch), "nsf_buffer.values is null");
    pitch.values = f0;
    OK(nsf_vocoder_extract(vocoder, &audio, NULL, &spectral, &pitch));
    EXPECT(fabsf(f0[FRAMES / 2] - 200) < 2);
}

static void synthesize(void) {
    nsf_synthesis_options options = NSF_SYNTHESIS_OPTIONS_INIT;
    features.rows = FRAMES;
    features.columns = BANDS;
    INVALID(nsf_vocoder_synthesize(vocoder, &features, NULL, NULL, &out), "nsf_features.spectral is null");
    features.spectral = mels;
    nsf_features wrong = features;
    wrong.rows = (size_t)-1;
    INVALID(nsf_vocoder_synthesize(vocoder, &wrong, NULL, NULL, &out), "over 2 GiB");
    wrong = features;
    wrong.f0_count = FRAMES;
    INVALID(nsf_vocoder_synthesize(vocoder, &wrong, NULL, NULL, &out), "nsf_features.f0 is null");
    wrong.size = 0;
    INVALID(nsf_vocoder_synthesize(vocoder, &wrong, NULL, NULL, &out), "NSF_FEATURES_INIT");

    nsf_buffer small = {samples, LENGTH - 1, 0};
    FAILS(nsf_vocoder_synthesize(vocoder, &features, &options, NULL, &small), NSF_BUFFER_TOO_SMALL, "7680");
    EXPECT(small.count == LENGTH && samples[HOP] == 0);
    OK(nsf_vocoder_synthesize(vocoder, &features, &options, NULL, &out));
    EXPECT(out.count == LENGTH && fabsf(samples[HOP]) > 0);

    wrong = features;
    wrong.f0 = f0;
    wrong.f0_count = FRAMES - 1;
    OK(nsf_vocoder_synthesize(vocoder, &wrong, NULL, NULL, &out));
    EXPECT(strstr(nsf_last_notes(), "trimmed to 29.\n") != NULL);

    nsf_cancellation* cancellation;
    OK(nsf_cancellation_create(&cancellation));
    EXPECT(*nsf_last_notes() == 0);
    OK(nsf_cancel(cancellation));
    FAILS(nsf_vocoder_synthesize(vocoder, &features, NULL, cancellation, &out), NSF_CANCELLED, "cancelled");
    OK(nsf_free(cancellation));
}

static void stream(void) {
    nsf_stream* stream;
    nsf_buffer none = {NULL, 0, 0};
    OK(nsf_stream_open(vocoder, 0, &stream));
    INVALID(nsf_stream_push((nsf_stream*)vocoder, &features, &out), "Another kind of handle");
    INVALID(nsf_stream_push(stream, NULL, &out), "nsf_features is null");

    // Refused calls take no frames and lose no samples.
    FAILS(nsf_stream_push(stream, &features, &none), NSF_BUFFER_TOO_SMALL, "7680");
    OK(nsf_stream_push(stream, &features, &out));
    size_t first = out.count;
    FAILS(nsf_stream_finish(stream, &none), NSF_BUFFER_TOO_SMALL, "room");
    OK(nsf_stream_finish(stream, &out));
    EXPECT(first + out.count == LENGTH);

    OK(nsf_free(stream));
    INVALID(nsf_stream_finish(stream, &out), "has been freed");
    INVALID(nsf_free(stream), "has been freed");
    OK(nsf_free(NULL));
}

static void edit(void) {
    nsf_editor* editor;
    nsf_edit_options options = NSF_EDIT_OPTIONS_INIT;
    OK(nsf_editor_create(NULL, &editor));
    OK(nsf_editor_edit(editor, &audio, &options, NULL, &out));
    EXPECT(out.count == LENGTH && memcmp(samples, tone, sizeof tone) == 0);
    INVALID(nsf_editor_edit(editor, &audio, NULL, NULL, &out), "nsf_edit_options is null");
    options.range_count = 1;
    INVALID(nsf_editor_edit(editor, &audio, &options, NULL, &out), "ranges is null");
    OK(nsf_free(editor));
}

static void live(void) {
    nsf_live* live;
    nsf_live_options options = NSF_LIVE_OPTIONS_INIT;
    int64_t latency;
    INVALID(nsf_live_create(8000, NULL, 0, NULL, &live), "not 8000");
    OK(nsf_live_create(RATE, NULL, 0, NULL, &live));
    OK(nsf_live_latency(live, &latency));
    EXPECT(latency > 0 && latency <= RATE / 20);
    options.snap = "H";
    INVALID(nsf_live_set(live, &options), "A:minor");
    options.snap = NULL;
    options.pitch_shift = 12;
    OK(nsf_live_set(live, &options));
    INVALID(nsf_live_process(live, NULL, samples, LENGTH), "The input is null");
    INVALID(nsf_live_process(live, tone, NULL, LENGTH), "The output is null");
    OK(nsf_live_process(live, tone, samples, LENGTH));

    nsf_audio raised = audio;
    nsf_buffer spectral = {mels, FRAMES * BANDS, 0}, pitch = {f0, FRAMES, 0};
    raised.samples = samples;
    OK(nsf_vocoder_extract(vocoder, &raised, NULL, &spectral, &pitch));
    EXPECT(fabsf(f0[FRAMES - 8] - 400) < 4);
    OK(nsf_free(live));
    INVALID(nsf_live_process(live, tone, samples, LENGTH), "has been freed");
}

// The child leaves by exit(), which runs whatever the inherited engine left to do then.
static int after_fork(void) {
    INVALID(nsf_vocoder_synthesize(vocoder, &features, NULL, NULL, &out), "spawn");
    OK(nsf_vocoder_load(NULL, "hifigan", NULL, &vocoder));
    OK(nsf_vocoder_synthesize(vocoder, &features, NULL, NULL, &out));
    return failures;
}

int main(void) {
    setbuf(stdout, NULL);
    EXPECT(*nsf_last_error() == 0);
    load();
    extract();
    synthesize();
    stream();
    edit();
    live();
    if (fork() == 0) return after_fork();
    int status;
    EXPECT(wait(&status) > 0 && status == 0);
    OK(nsf_free(vocoder));
    return failures;
}
