// Just enough of CUDA to run nearest.cu unchanged. Each thread is a coroutine that runs alone from
// one barrier to the next, so a missing barrier gives a wrong answer every time, not now and then.
#include <ucontext.h>

#include <cmath>
#include <cstring>
#include <functional>
#include <vector>

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(threads)
#define __shared__ static

struct Dim { unsigned x, y; };
static Dim threadIdx, blockIdx, gridDim;
static ucontext_t scheduler, *running;
static std::function<void()> kernel;
static bool waiting;

static void __syncthreads() {
    waiting = true;
    swapcontext(running, &scheduler);
}

static float __int_as_float(int bits) {
    float value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

#include "nearest.cu"

// Returns 0, or 1 if only some threads of a block reached a barrier.
static int run_block(Dim block) {
    const size_t count = block.x * block.y, stack = 1 << 15;
    static std::vector<char> stacks;
    stacks.resize(count * stack);
    std::vector<ucontext_t> threads(count);
    for (size_t t = 0; t < count; ++t) {
        getcontext(&threads[t]);
        threads[t].uc_stack.ss_sp = &stacks[t * stack];
        threads[t].uc_stack.ss_size = stack;
        threads[t].uc_link = &scheduler;
        makecontext(&threads[t], [] { kernel(); }, 0);
    }
    for (size_t at_barrier = count; at_barrier;) {
        if (at_barrier != count) return 1;
        at_barrier = 0;
        for (size_t t = 0; t < count; ++t) {
            threadIdx = {unsigned(t % block.x), unsigned(t / block.x)};
            waiting = false;
            swapcontext(&scheduler, running = &threads[t]);
            at_barrier += waiting;
        }
    }
    return 0;
}

extern "C" int launch(unsigned tiles, unsigned shifts, int n, const float* G, const int* order,
                      const float* limits, float* gaps, int* winners) {
    kernel = [=] { nearest_float32(G, order, n, 0, limits, gaps, winners); };
    gridDim = {tiles, shifts};
    int status = 0;
    for (blockIdx.y = 0; blockIdx.y < shifts; ++blockIdx.y)
        for (blockIdx.x = 0; blockIdx.x < tiles; ++blockIdx.x) status |= run_block({SIDE, SIDE});
    return status;
}
