/* What the main loop needs from an operating system. Written by Tickwright. */
#ifndef TW_PLATFORM_H
#define TW_PLATFORM_H

#include "tw_runtime.h"

/* Nanoseconds on a clock that never goes back. */
int64_t tw_clock(void);
void tw_sleep_until(int64_t time);
/* Whether the program has been asked to end. */
bool tw_is_interrupted(void);

#endif
