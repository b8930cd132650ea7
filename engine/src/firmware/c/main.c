/* The main loop. Written by Tickwright. */
#include <stdio.h>
#include <stdlib.h>

#include "tw_platform.h"
#include "tw_program.h"
#ifdef TW_REMOTE
#include "tw_remote.h"
#endif

void tw_warn(const char *where, const char *cause) {
    fprintf(stderr, "tick %llu: %s: %s\n", (unsigned long long)tw_ticks, where, cause);
}

void tw_fault(const char *where, const char *cause) {
    tw_warn(where, cause);
    io_stop(true);
#ifdef TW_REMOTE
    tw_remote_fault(where, cause);
#endif
    exit(1);
}

#ifndef TW_REMOTE
/* With `--ticks N` it ends after so many. */
static int run(int count, char **arguments) {
    char *end = NULL;
    bool is_limited = count == 3 && strcmp(arguments[1], "--ticks") == 0;
    uint64_t last = is_limited ? strtoull(arguments[2], &end, 10) : UINT64_MAX, late = 0;
    if (count > 1 && (!is_limited || end == arguments[2] || *end != '\0')) {
        fprintf(stderr, "usage: %s [--ticks N]\n", arguments[0]);
        return 2;
    }
    tw_start();
    io_start();
    for (int64_t due = tw_clock(); tw_ticks < last && !tw_is_interrupted();) {
        tw_clear_events();
        io_read(&tw_root);
        tw_tick();
        io_write(&tw_root);
        due = tw_add(due, TW_TICK);
        if (tw_clock() > due) {
            /* It tells of the 1st, 2nd, 4th and so on, and does not hurry to catch up. */
            late++;
            if ((late & (late - 1)) == 0) tw_warn(tw_device, "a tick ended late");
            due = tw_clock();
        }
        tw_sleep_until(due);
    }
    io_stop(false);
    return 0;
}
#endif

int main(int count, char **arguments) {
#ifdef TW_REMOTE
    return tw_remote_serve(count, arguments);
#else
    return run(count, arguments);
#endif
}
