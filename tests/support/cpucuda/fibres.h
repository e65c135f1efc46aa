// Run a kernel. The threads of a block are fibres, which give way only where they meet.
#pragma once
#include <algorithm>
#include <string>

#include "ptx.h"

constexpr int MOST_THREADS = 1024, WARP = 32;
constexpr int STACK_BYTES = 32832;  // not a power of two, or all stacks would share cache lines

struct Kernel {
    void (*run)(void**);
    bool meets;
    std::string name;
};

// A barrier. Lanes may still read the values of one round while others write those of the next.
struct Meeting {
    int waiting, alive, round;
    u32 values[2][WARP];
};

struct Fibre {
    void* stack;
    Dim tid;
    bool done;
};

extern "C" {
Machine machine;
}
static Fibre fibres[MOST_THREADS];
static Meeting block, warps[MOST_THREADS / WARP];
static void *scheduler, **arguments;
static const Kernel* running;
static int me;

// Save the registers and the stack in `from`, and go on with `to`. Much faster than swapcontext.
extern "C" void swap_stacks(void** from, void* to);
constexpr int SAVED_REGISTERS = 6;
asm(R"(.text
swap_stacks:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi); mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    pop %rax; jmp *%rax
)");

static void release_if_full(Meeting& meeting) {
    if (meeting.waiting < meeting.alive) return;
    meeting.waiting = 0;
    meeting.round++;
}

static void meet(Meeting& meeting) {
    int round = meeting.round;
    meeting.waiting++;
    release_if_full(meeting);
    while (meeting.round == round) swap_stacks(&fibres[me].stack, scheduler);
}

static const u32* exchange(u32 value) {
    Meeting& warp = warps[me / WARP];
    u32* all = warp.values[warp.round & 1];
    all[me % WARP] = value;
    meet(warp);
    return all;
}

static void run_fibre() {
    running->run(arguments);
    for (Meeting* meeting : {&block, &warps[me / WARP]}) {
        meeting->alive--;
        release_if_full(*meeting);
    }
    fibres[me].done = true;
    swap_stacks(&fibres[me].stack, scheduler);
}

static void run_block(int count) {
    if (!running->meets) {
        for (int t = 0; t < count; t++) {
            machine.tid = fibres[t].tid;
            running->run(arguments);
        }
        return;
    }
    alignas(64) static char stacks[MOST_THREADS][STACK_BYTES];
    block = {0, count};
    for (int w = 0; w * WARP < count; w++) warps[w] = {0, std::min(WARP, count - w * WARP)};
    for (int t = 0; t < count; t++) {
        void** top = (void**)(stacks[t] + STACK_BYTES) - SAVED_REGISTERS - 2;
        top[SAVED_REGISTERS] = (void*)run_fibre;
        fibres[t].stack = top;
        fibres[t].done = false;
    }
    while (block.alive) {
        for (me = 0; me < count; me++) {
            if (fibres[me].done) continue;
            machine.tid = fibres[me].tid;
            machine.laneid = me % WARP;
            swap_stacks(&scheduler, fibres[me].stack);
        }
    }
}

static void launch(const Kernel* kernel, Dim grid, Dim size, void** parameters) {
    int count = size.x * size.y * size.z;
    machine.ntid = size;
    machine.nctaid = grid;
    machine.barrier = [] { meet(block); };
    machine.exchange = exchange;
    running = kernel;
    arguments = parameters;
    for (u32 t = 0; t < count; t++)
        fibres[t].tid = {t % size.x, t / size.x % size.y, t / size.x / size.y};
    for (u32 z = 0; z < grid.z; z++)
        for (u32 y = 0; y < grid.y; y++)
            for (u32 x = 0; x < grid.x; x++) {
                machine.ctaid = {x, y, z};
                run_block(count);
            }
}
