/* Written by Tickwright. A datagram has the design's hash, the sender, its run and its tick, and then the values. */
#define _POSIX_C_SOURCE 200809L
#include "tw_link.h"

#include <netdb.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <time.h>

#include "tw_platform.h"
#include "tw_program.h"

#define HEADER 32
/* The most occurrences of an event that wait for their ticks. Older ones are dropped. */
#define BACKLOG 8

typedef struct {
    size_t length;
    int64_t run, tick;
    unsigned char bytes[HEADER + TW_PAYLOAD + 1];
} datagram;

static struct peer {
    struct sockaddr_in address;
    datagram newest, previous;
    int64_t run_in_use;
    uint64_t heard_at;
    bool is_lost;
} peers[TW_DEVICES];

static int own = -1;
static int64_t run;
static datagram out, in;
static const datagram *source;
static size_t cursor;
static bool is_new_run;

void tw_link_start(void) {
    struct addrinfo wanted = {.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM}, *found;
    bool is_local = true;
    memset(peers, 0, sizeof peers);
    for (int device = 0; device < TW_DEVICES; device++) {
        if (getaddrinfo(tw_devices[device].host, NULL, &wanted, &found) != 0) {
            tw_fault(tw_devices[device].name, "its host has no IPv4 address");
        }
        memcpy(&peers[device].address, found->ai_addr, sizeof peers[device].address);
        freeaddrinfo(found);
        peers[device].address.sin_port = htons(tw_devices[device].port);
        is_local &= ntohl(peers[device].address.sin_addr.s_addr) >> 24 == 127;
    }
    run = tw_add(tw_multiply(time(NULL), 1000 * TW_MS), tw_clock());
    if (own < 0) {
        struct sockaddr_in address = peers[tw_device_number].address;
        address.sin_addr.s_addr = is_local ? address.sin_addr.s_addr : htonl(INADDR_ANY);
        own = socket(AF_INET, SOCK_DGRAM, 0);
        if (bind(own, (struct sockaddr *)&address, sizeof address) != 0) tw_fault(tw_device, "its UDP port cannot be opened");
    }
    while (poll(&(struct pollfd){.fd = own, .events = POLLIN}, 1, 0) > 0 && recv(own, in.bytes, sizeof in.bytes, 0) >= 0) {}
}

void tw_link_put(int64_t value) {
    for (int shift = 56; shift >= 0; shift -= 8) out.bytes[out.length++] = (unsigned char)((uint64_t)value >> shift);
}

void tw_link_put_text(tw_text text) {
    tw_link_put((int64_t)text.length);
    memcpy(out.bytes + out.length, text.bytes, text.length);
    out.length += text.length;
}

void tw_link_begin(void) {
    out.length = 0;
    tw_link_put((int64_t)TW_DESIGN);
    tw_link_put(tw_device_number);
    tw_link_put(run);
    tw_link_put((int64_t)tw_ticks);
}

void tw_link_send(int device) {
    /* The next datagram makes up for one that is lost. */
    (void)sendto(own, out.bytes, out.length, 0, (struct sockaddr *)&peers[device].address, sizeof peers[device].address);
}

int64_t tw_link_get(void) {
    uint64_t value = 0;
    for (int byte = 0; byte < 8 && cursor < source->length; byte++) value = value << 8 | source->bytes[cursor++];
    return (int64_t)value;
}

tw_text tw_link_get_text(void) {
    int64_t stated = tw_max(tw_link_get(), 0);
    size_t length = (size_t)tw_min(stated, tw_min(TW_TEXT, (int64_t)(source->length - cursor)));
    cursor += length;
    return tw_bytes((const char *)source->bytes + cursor - length, length);
}

bool tw_link_get_event(int64_t *seen) {
    int64_t count = tw_max(tw_link_get(), 0);
    /* Of what was sent before the two devices met, only the last occurrence comes. */
    *seen = is_new_run ? tw_max(count - 1, 0) : tw_max(*seen, count - BACKLOG);
    if (*seen >= count) return false;
    ++*seen;
    return true;
}

/* Whether a datagram came within so many milliseconds. */
static bool receive(int patience) {
    if (poll(&(struct pollfd){.fd = own, .events = POLLIN}, 1, patience) <= 0) return false;
    ssize_t length = recv(own, in.bytes, sizeof in.bytes, 0);
    if (length < HEADER) return length >= 0;
    in.length = (size_t)length, source = &in, cursor = 0;
    int64_t design = tw_link_get(), sender = tw_link_get();
    in.run = tw_link_get(), in.tick = tw_link_get();
    if (design != (int64_t)TW_DESIGN || sender < 0 || sender >= TW_DEVICES) return true;
    struct peer *peer = &peers[sender];
    if (in.run != peer->newest.run || in.tick > peer->newest.tick) {
        peer->previous = peer->newest, peer->newest = in, peer->heard_at = tw_ticks;
    }
    return true;
}

uint64_t tw_link_silence(int device) { return tw_ticks - peers[device].heard_at; }

bool tw_link_open(int device) {
    struct peer *peer = &peers[device];
    /* A flood of datagrams must not hold up the tick. */
    for (int taken = 0; taken < 256 && receive(0); taken++) {}
    const datagram *chosen = &peer->newest;
#ifdef TW_REMOTE
    /* The window ticks all devices together, so each waits for the tick before this one, as under `sync`. */
    int64_t wanted = (int64_t)tw_ticks - 1, deadline = tw_clock() + 1000 * TW_MS;
    if (wanted == 0) return false;
    while (!peer->is_lost && chosen->tick != wanted && chosen->tick != wanted + 1 && tw_clock() < deadline) receive(50);
    chosen = chosen->tick == wanted + 1 ? &peer->previous : chosen;
    bool is_lost = chosen->tick != wanted;
#else
    bool is_lost = tw_link_silence(device) > (uint64_t)(3 + 1000 * TW_MS / TW_TICK);
#endif
    if (is_lost != peer->is_lost) tw_warn(tw_devices[device].name, is_lost ? "it is silent, and its last values hold" : "it is heard again");
    peer->is_lost = is_lost;
    source = chosen, cursor = HEADER, is_new_run = chosen->run != peer->run_in_use, peer->run_in_use = chosen->run;
    return chosen->length > 0;
}
