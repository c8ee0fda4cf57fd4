/* A JACK callback around another, or around none. It notes in shared memory how each cycle went,
 * and what the first outputs played. stopwatch.py has the same layout. */
#define _GNU_SOURCE
#include <linux/perf_event.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { PERIOD = 256, CHANNELS = 4, LAPS = 1 << 14, TICK_NS = 500000 };

typedef struct {
    int64_t start_ns, wall_ns, cpu_ns, waits, faults, ticks;
    float played[CHANNELS][PERIOD];
} Lap;

typedef struct {
    _Atomic int64_t count;
    int64_t policy;
    int (*callback)(uint32_t, void *);
    void *argument;
    float **outputs;
    Lap laps[LAPS];
} Table;

static int64_t now_ns(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

/* How many ticks of this thread's processor time have found it outside the kernel, or 0 if the
 * system will not tell. A stall of the processor swallows its ticks, and an interrupt's are left out. */
static int64_t ticks(void) {
    static const volatile struct perf_event_mmap_page *ring;
    if (!ring) {
        struct perf_event_attr clock = {
            .type = PERF_TYPE_SOFTWARE, .config = PERF_COUNT_SW_TASK_CLOCK, .size = sizeof clock,
            .sample_period = TICK_NS, .exclude_kernel = 1, .exclude_hv = 1};
        int file = syscall(SYS_perf_event_open, &clock, 0, -1, -1, 0);
        ring = mmap(NULL, 2 * getpagesize(), PROT_READ, MAP_SHARED, file, 0);
    }
    return ring == MAP_FAILED ? 0 : ring->data_head / sizeof(struct perf_event_header);
}

int timed(uint32_t frames, Table *table) {
    Lap *lap = table->laps + table->count % LAPS;
    struct rusage before, after;
    if (!table->count) table->policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK;
    int64_t earlier_ticks = ticks();
    lap->start_ns = now_ns(CLOCK_MONOTONIC);
    getrusage(RUSAGE_THREAD, &before);
    int64_t cpu_ns = now_ns(CLOCK_THREAD_CPUTIME_ID);
    int result = table->callback ? table->callback(frames, table->argument) : 0;
    lap->cpu_ns = now_ns(CLOCK_THREAD_CPUTIME_ID) - cpu_ns;
    getrusage(RUSAGE_THREAD, &after);
    lap->wall_ns = now_ns(CLOCK_MONOTONIC) - lap->start_ns;
    lap->ticks = ticks() - earlier_ticks;
    lap->waits = after.ru_nvcsw - before.ru_nvcsw;
    lap->faults = after.ru_minflt + after.ru_majflt - before.ru_minflt - before.ru_majflt;
    for (int channel = 0; table->outputs && frames == PERIOD && channel < CHANNELS; channel++)
        memcpy(lap->played[channel], table->outputs[channel], sizeof *lap->played);
    table->count++;
    return result;
}
