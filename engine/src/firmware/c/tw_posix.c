/* The platform for POSIX. For another target, write a file with these three functions. Written by Tickwright. */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <time.h>

#include "tw_platform.h"

static volatile sig_atomic_t is_interrupted;

static void interrupt(int number) { is_interrupted = number; }

int64_t tw_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 * TW_MS + now.tv_nsec;
}

void tw_sleep_until(int64_t time) {
    for (int64_t left = time - tw_clock(); left > 0 && !is_interrupted; left = time - tw_clock()) {
        nanosleep(&(struct timespec){.tv_nsec = (long)tw_min(left, 500 * TW_MS)}, NULL);
    }
}

bool tw_is_interrupted(void) {
    static bool is_armed;
    if (!is_armed) {
        struct sigaction action = {.sa_handler = interrupt};
        sigaction(SIGINT, &action, NULL);
        sigaction(SIGTERM, &action, NULL);
        signal(SIGPIPE, SIG_IGN);
        is_armed = true;
    }
    return is_interrupted;
}
