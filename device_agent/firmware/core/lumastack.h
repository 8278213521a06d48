/* The board's side of the LED protocol in docs/reference/led-protocols.md: bytes and the time in,
 * replies and what to light out. C99, with no I/O and no heap. Call it from one thread, never
 * from an interrupt. */
#ifndef LUMASTACK_H
#define LUMASTACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LUMASTACK_VERSION 1
#define LUMASTACK_UNTIL_NEXT 0xFFFFFFFFul
#define LUMASTACK_SILENCE_US 500000ul
#define LUMASTACK_FIELD_BYTES(leds, colours, bits) (((uint32_t)(leds) * (colours) * (bits) + 7) / 8)

enum { LUMASTACK_PLAIN = 0, LUMASTACK_HUB75 = 1 };

typedef struct {
    uint8_t number; /* `board` in the rig file */
    uint32_t leds;
    uint8_t colours, bits, packing;
    uint8_t *memory; /* 2 * LUMASTACK_FIELD_BYTES */
    void (*send)(const uint8_t *packet, uint8_t size);
} lumastack_config;

typedef struct {
    /* For the driver to read. */
    uint8_t latches; /* changes at each latch: restart the scan */
    bool shown;      /* false once its field is over, or was never loaded */
    uint32_t on_us;  /* of the latest latch, or LUMASTACK_UNTIL_NEXT */

    /* The packet that is coming in. */
    uint8_t *put, *end;
    uint8_t stage, run, crc[4];
    bool begun, zero_due, is_fitting_load;
    uint8_t head[15], surplus[8];

    uint8_t *front, *back;
    bool held;
    uint16_t held_field;
    uint32_t latched_us, delay_us, dark_us;
    lumastack_config config;
} lumastack_board;

/* Start dark, and say hello unasked: the host's greeting may have fallen into the reset. */
void lumastack_start(lumastack_board *board, const lumastack_config *config);

/* Take bytes from the host, in pieces of any size. `now_us` may wrap round. */
void lumastack_feed(lumastack_board *board, const uint8_t *bytes, size_t count, uint32_t now_us);

/* The packed codes to show now, or NULL for dark. Ask often, and again after every feed. */
const uint8_t *lumastack_lit(lumastack_board *board, uint32_t now_us);

/* One code of a plainly packed field; `index` is led * colours + colour. */
uint16_t lumastack_code(const uint8_t *codes, uint32_t index, uint8_t bits);

#ifdef __cplusplus
}
#endif
#endif
