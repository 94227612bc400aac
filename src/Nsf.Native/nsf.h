// nsf, a neural source-filter vocoder. docs/c.md has an example.
//
// - Any thread may call any function at any time. Text is UTF-8, and samples have full scale at 1.
// - A pointer may be null only where its comment says so. No pointer of yours is kept after a call returns.
// - Start each struct from its NSF_..._INIT. That sets `size`, by which a later library knows the fields you have.

#ifndef NSF_H
#define NSF_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// ---- What all calls share

// A later library may add to these. Anything but NSF_OK is a failure.
typedef enum nsf_status {
    NSF_OK = 0,
    NSF_INVALID = 1,           // an argument, or the content of a file
    NSF_BUFFER_TOO_SMALL = 2,  // see nsf_buffer
    NSF_NOT_FOUND = 3,         // a file or a preset
    NSF_IO_ERROR = 4,
    NSF_DEVICE_ERROR = 5,  // the processor is too old, or the GPU is missing or fails
    NSF_OUT_OF_MEMORY = 6,
    NSF_CANCELLED = 7,
    NSF_BUG = 8  // in nsf itself: please report it
} nsf_status;

// The cause and the remedy of this thread's last failure. The text lasts until its next one.
const char* nsf_last_error(void);

// What this thread's last call adjusted or doubted, a sentence on each line; often empty. The text lasts until its
// next call that returns a status, other than nsf_free.
const char* nsf_last_notes(void);

// Frees any handle, after the calls that are using it. Null is ignored.
nsf_status nsf_free(void* handle);

// Your memory, for a result. If it might be too small, the call does nothing but set `count` to a capacity that is
// enough, and returns NSF_BUFFER_TOO_SMALL. So {NULL, 0, 0} asks for the size.
typedef struct nsf_buffer {
    float* values;
    size_t capacity;  // in floats
    size_t count;     // the floats that were written
} nsf_buffer;

// Stops the calls that were given it, from another thread. Once cancelled it stays so.
typedef struct nsf_cancellation nsf_cancellation;

nsf_status nsf_cancellation_create(nsf_cancellation** cancellation);
nsf_status nsf_cancel(nsf_cancellation* cancellation);

// What to compute on. Wherever one is taken, null stands for these defaults.
typedef struct nsf_device {
    size_t size;
    const char* name;  // "cpu", "cuda" or "cuda:N"
    int64_t threads;   // of the CPU, or 0 for one on each core. It never changes a result
} nsf_device;
#define NSF_DEVICE_INIT \
    { sizeof(nsf_device), "cpu", 0 }

typedef struct nsf_audio {
    size_t size;
    const float* samples;  // [length, channels]
    size_t length;
    int64_t channels;
    int64_t sample_rate;
} nsf_audio;
#define NSF_AUDIO_INIT \
    { sizeof(nsf_audio), NULL, 0, 1, 0 }

// ---- Features in, audio out

typedef struct nsf_vocoder nsf_vocoder;

// `model` is a file, a run's folder, or a bundled model such as "live". `mel` is the log-mels' convention: a preset
// such as "hifigan", or a toolkit's configuration file. One of the two may be null, and `mel` implies "universal".
nsf_status nsf_vocoder_load(const char* model, const char* mel, const nsf_device* device, nsf_vocoder** vocoder);

enum { NSF_LOG_MELS = 0, NSF_MEL_CEPSTRA = 1 };

typedef struct nsf_description {
    size_t size;
    int64_t sample_rate;
    int64_t hop;         // the samples of a frame
    int64_t kind;        // NSF_LOG_MELS or NSF_MEL_CEPSTRA
    int64_t dimensions;  // the features of a frame
    int64_t look_ahead;  // the frames by which a stream with F0 lags, or -1 if the model cannot stream
} nsf_description;
#define NSF_DESCRIPTION_INIT \
    { sizeof(nsf_description), 0, 0, 0, 0, 0 }

nsf_status nsf_vocoder_describe(nsf_vocoder* vocoder, nsf_description* description);

// Analyses audio of any rate into `spectral`, [frames, dimensions], and `f0`, [frames]. Channels are mixed.
// `cancellation` may be null, here and below.
nsf_status nsf_vocoder_extract(nsf_vocoder* vocoder, const nsf_audio* audio, nsf_cancellation* cancellation,
                               nsf_buffer* spectral, nsf_buffer* f0);

typedef struct nsf_features {
    size_t size;
    const float* spectral;  // row-major [rows, columns], not normalised
    size_t rows;
    size_t columns;
    int64_t time_axis;  // 0 if the rows are frames, 1 if the columns are, or -1 to tell by the shape
    const float* f0;    // in Hz for each frame, and 0 where unvoiced. For log-mels it may be null
    size_t f0_count;
    int64_t length;  // the frames that come before the padding, or -1 if there is none
} nsf_features;
#define NSF_FEATURES_INIT \
    { sizeof(nsf_features), NULL, 0, 0, 0, NULL, 0, -1 }

enum { NSF_EXACT = 0, NSF_FAST = 1 };

typedef struct nsf_synthesis_options {
    size_t size;
    double pitch_shift;  // in semitones, from -36 to 36
    double speed;        // from 0.1 to 10
    uint64_t seed;       // chooses the noise
    int64_t precision;   // NSF_EXACT, or NSF_FAST to let products use narrower numbers
} nsf_synthesis_options;
#define NSF_SYNTHESIS_OPTIONS_INIT \
    { sizeof(nsf_synthesis_options), 0, 1, 0, NSF_EXACT }

// Makes a hop of samples for each frame, divided by the speed. `options` may be null.
nsf_status nsf_vocoder_synthesize(nsf_vocoder* vocoder, const nsf_features* features,
                                  const nsf_synthesis_options* options, nsf_cancellation* cancellation,
                                  nsf_buffer* samples);

// ---- One utterance, made as its frames arrive

typedef struct nsf_stream nsf_stream;

nsf_status nsf_stream_open(nsf_vocoder* vocoder, uint64_t seed, nsf_stream** stream);

// Takes the next frames, and gives the samples that are now complete; perhaps none. Either all of a stream's frames
// have F0 or none do. `samples` needs room for a hop for each of these frames, and for each that is still held back.
nsf_status nsf_stream_push(nsf_stream* stream, const nsf_features* features, nsf_buffer* samples);

// Ends the utterance, and gives the samples that were held back.
nsf_status nsf_stream_finish(nsf_stream* stream, nsf_buffer* samples);

// ---- Changing a recording, and keeping the rest of it

typedef struct nsf_editor nsf_editor;

nsf_status nsf_editor_create(const nsf_device* device, nsf_editor** editor);

typedef struct nsf_edit_options {
    size_t size;
    double pitch_shift;    // in semitones, from -36 to 36
    double formant_shift;  // in semitones, from -12 to 12
    double speed;          // from 0.1 to 10
    double vibrato;        // the factor on its depth, from 0 to 4
    const char* snap;      // a scale such as "A:minor", or null
    const char* f0_path;   // a file with the pitch to follow: F0, a PitchTier or MIDI; or null
    const double* ranges;  // [range_count, 2]: the start and end, in seconds, of each span to change; or null for all
    size_t range_count;
    uint64_t seed;
} nsf_edit_options;
#define NSF_EDIT_OPTIONS_INIT \
    { sizeof(nsf_edit_options), 0, 0, 1, 1, NULL, NULL, NULL, 0, 0 }

// Gives samples of the audio's rate and channels.
nsf_status nsf_editor_edit(nsf_editor* editor, const nsf_audio* audio, const nsf_edit_options* options,
                           nsf_cancellation* cancellation, nsf_buffer* samples);

// ---- A voice that is changed as it is heard, within 50 ms

typedef struct nsf_live nsf_live;

// `sample_rate` is from 16000 to 48000. `model` is one trained from the recipe `live`, or null for the bundled one.
// A null `device` here stands for the calling thread alone.
nsf_status nsf_live_create(int64_t sample_rate, const char* model, uint64_t seed, const nsf_device* device,
                           nsf_live** live);

// Output sample n + `samples` answers input sample n.
nsf_status nsf_live_latency(nsf_live* live, int64_t* samples);

typedef struct nsf_live_options {
    size_t size;
    double pitch_shift;    // in semitones, from -36 to 36
    double formant_shift;  // in semitones, from -12 to 12
    const char* snap;      // a scale such as "A:minor", or null
} nsf_live_options;
#define NSF_LIVE_OPTIONS_INIT \
    { sizeof(nsf_live_options), 0, 0, NULL }

// The voice glides to these, with no click.
nsf_status nsf_live_set(nsf_live* live, const nsf_live_options* options);

// Takes any number of mono samples, and gives as many, in the same memory if you wish. It neither allocates nor takes a
// lock, and leaves the notes alone. A second thread that calls it for the same voice meanwhile gets an error.
nsf_status nsf_live_process(nsf_live* live, const float* input, float* output, size_t length);

#ifdef __cplusplus
}
#endif

#endif
