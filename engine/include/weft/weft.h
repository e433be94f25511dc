/* The C API of weft.
 *
 * Calls return WEFT_OK or a negative error. They take shards of any length and alignment; one that
 * is written must not overlap another. A codec call that fails has written nothing. Threads may
 * share a codec. */
#ifndef WEFT_WEFT_H_
#define WEFT_WEFT_H_

#include <stddef.h>
#include <stdint.h>

#include "weft/export.h"
#include "weft/key_api.h"
#include "weft/pool_api.h"
#include "weft/snapshot_api.h"
#include "weft/volume_api.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The negated values of weft::ErrorCode. They never change. */
enum {
  WEFT_OK = 0,
  WEFT_ERROR_INVALID_ARGUMENT = -1,
  WEFT_ERROR_TOO_FEW_SHARDS = -2,
  WEFT_ERROR_UNCORRECTABLE = -3,
  WEFT_ERROR_UNSUPPORTED = -4,
  WEFT_ERROR_OUT_OF_MEMORY = -5,
  WEFT_ERROR_NOT_FOUND = -6,
  WEFT_ERROR_EXISTS = -7,
  WEFT_ERROR_IO = -8,
  WEFT_ERROR_NO_SPACE = -9,
  WEFT_ERROR_UNAVAILABLE = -10,
  WEFT_ERROR_DATA_LOSS = -11,
  WEFT_ERROR_REFUSED = -12,
  WEFT_ERROR_MALFORMED = -13,
  WEFT_ERROR_FORK = -14,
  WEFT_ERROR_CANCELLED = -15,
  WEFT_ERROR_LIMIT = -16,
  WEFT_ERROR_INTERNAL = -17,
  WEFT_ERROR_NO_KEY = -18
};

/* A constant string for any number. */
WEFT_API const char* weft_strerror(int error);

/* The subject, the cause and the next step of the last call that failed on this thread, or "".
 * It lasts until another call fails on this thread. */
WEFT_API const char* weft_last_error(void);

/* The name of the kernel in use, or NULL if WEFT_KERNEL names one that cannot run here. */
WEFT_API const char* weft_kernel(void);

/* A systematic Reed-Solomon code over GF(256) with k data and m parity shards, k+m <= 256. */
typedef struct weft_codec weft_codec;

/* matrix: NULL or "default", "cauchy", "power", "backblaze", "zfec", "jerasure", "fast", "wide". */
WEFT_API int weft_codec_new(weft_codec** codec, int k, int m, const char* matrix);

/* Parity i is the sum of parity_rows[i*k + j] * data j. The m*k bytes are copied. A loss that the
 * matrix cannot recover gives WEFT_ERROR_TOO_FEW_SHARDS when it is met. */
WEFT_API int weft_codec_new_custom(weft_codec** codec, int k, int m, const uint8_t* parity_rows);

/* Takes NULL. */
WEFT_API void weft_codec_free(weft_codec* codec);

/* Copies the m*k bytes of the codec's matrix. */
WEFT_API int weft_codec_parity_rows(const weft_codec* codec, uint8_t* parity_rows);

WEFT_API int weft_encode(const weft_codec* codec, const uint8_t* const* data,
                         uint8_t* const* parity, size_t length);

/* weft_encode, which also gives the XXH3-64 (seed 0) of each of the k+m shards. */
WEFT_API int weft_encode_and_hash(const weft_codec* codec, const uint8_t* const* data,
                                  uint8_t* const* parity, uint64_t* hashes, size_t length);

/* Brings the m parity shards up to date after one data shard changed. */
WEFT_API int weft_update(const weft_codec* codec, int data_index, const uint8_t* old_data,
                         const uint8_t* new_data, uint8_t* const* parity, size_t length);

/* Sets *matches to 1 if the parity among the k+m shards matches the data, and else to 0. */
WEFT_API int weft_verify(const weft_codec* codec, const uint8_t* const* shards, int* matches,
                         size_t length);

/* shards and present have k+m entries. Fills each absent shard whose pointer is not NULL. */
WEFT_API int weft_reconstruct(const weft_codec* codec, uint8_t* const* shards,
                              const uint8_t* present, size_t length);

/* weft_reconstruct, which also finds and fixes wrong bytes while 2*errors + absent <= m at each
 * byte position. Sets each of the k+m entries of corrupt to 1 if that shard had any, and else to 0.
 * Damage past the bound gives WEFT_ERROR_UNCORRECTABLE, unless it happens to look like lesser
 * damage to other data, which no decoder can tell: confirm with a checksum. */
WEFT_API int weft_correct(const weft_codec* codec, uint8_t* const* shards, const uint8_t* present,
                          uint8_t* corrupt, size_t length);

/* The kernels' own operation, for codes of your own, with nothing to set up:
 * outputs[i] = the sum of matrix[i*columns + j] * inputs[j]. rows and columns are at least 1. */
WEFT_API int weft_multiply(const uint8_t* matrix, int rows, int columns,
                           const uint8_t* const* inputs, uint8_t* const* outputs, size_t length);

/* The same, added (XOR) to what the outputs hold. */
WEFT_API int weft_multiply_add(const uint8_t* matrix, int rows, int columns,
                               const uint8_t* const* inputs, uint8_t* const* outputs,
                               size_t length);

#ifdef __cplusplus
}
#endif

#endif /* WEFT_WEFT_H_ */
