// The CUDA runtime, driver and cuBLAS calls that CuPy makes, on host memory. All is synchronous.
#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <library_types.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <vector>

#include "fibres.h"

using Gemm = void(const char*, const char*, int*, int*, int*, const void*, const void*, int*,
                  const void*, int*, const void*, void*, int*);

// Python sets and reads these.
extern "C" {
size_t capacity = 24ul << 30, peak;
void* (*build)(const char* ptx);
void (*report)(const char* event, u64 size, void* stream);
Gemm *sgemm, *dgemm;
u64 instructions, traffic;
bool lags;  // whether an event counts as pending until the host has waited for it
}

#define API(name, ...) extern "C" int emulated_##name(__VA_ARGS__)
#define GIVES(name, T, value) \
    API(name, T* out) {       \
        *out = value;         \
        return 0;             \
    }
#define NOTHING(name) \
    API(name) { return 0; }
#define ONE_AT_A_TIME std::lock_guard<std::recursive_mutex> held(lock)

static std::recursive_mutex lock;

static int done(const char* event, u64 size = 0, void* stream = nullptr) {
    if (report) report(event, size, stream);
    return cudaSuccess;
}

// Devices: two like cards that share their memory's limit, with no peer access.

constexpr int DEVICES = 2, MAJOR = 8, MINOR = 9;
static thread_local int current;

// The first process to use a device owns the driver. A child that it forks cannot use it.
static int driver_status() {
    static const pid_t owner = getpid();
    return getpid() == owner ? cudaSuccess : cudaErrorInitializationError;
}

API(cudaGetDeviceCount, int* out) {
    *out = DEVICES;
    return driver_status();
}

API(cudaGetDevice, int* out) {
    *out = current;
    return driver_status();
}

GIVES(cuCtxGetDevice, int, current)
GIVES(cuCtxGetCurrent, long, 1)
GIVES(cudaDeviceCanAccessPeer, int, 0)
GIVES(cudaDriverGetVersion, int, 13000)
GIVES(cudaRuntimeGetVersion, int, 12090)
GIVES(getLocalRuntimeVersion, int, 12090)

API(cudaSetDevice, int id) {
    if (id < 0 || id >= DEVICES) return cudaErrorInvalidDevice;
    current = id;
    return cudaSuccess;
}

API(cudaDeviceGetAttribute, int* out, int which) {
    std::map<int, int> known{{cudaDevAttrMaxThreadsPerBlock, MOST_THREADS},
                             {cudaDevAttrMaxSharedMemoryPerBlock, 48 << 10},
                             {cudaDevAttrWarpSize, WARP},
                             {cudaDevAttrMultiProcessorCount, 128},
                             {cudaDevAttrComputeCapabilityMajor, MAJOR},
                             {cudaDevAttrComputeCapabilityMinor, MINOR},
                             {cudaDevAttrMemoryPoolsSupported, 0}};
    if (!known.count(which)) {
        fprintf(stderr, "cpucuda: attribute %d is not implemented\n", which);
        return cudaErrorInvalidValue;
    }
    *out = known[which];
    return cudaSuccess;
}

API(cudaGetDeviceProperties, cudaDeviceProp* out) {
    *out = {};
    strcpy(out->name, "emulated");
    out->major = MAJOR;
    out->minor = MINOR;
    out->totalGlobalMem = capacity;
    return cudaSuccess;
}

// Errors, streams and events

constexpr char REFUSED[] = "refused by cpucuda";

extern "C" const char* emulated_cudaGetErrorName(int error) {
    return error == cudaErrorMemoryAllocation ? "cudaErrorMemoryAllocation" : "cudaError";
}

extern "C" const char* emulated_cudaGetErrorString(int error) {
    return error == cudaErrorMemoryAllocation ? "out of memory" : REFUSED;
}

API(cuGetErrorName, int, const char** out) {
    *out = "CUDA_ERROR";
    return cudaSuccess;
}

API(cuGetErrorString, int, const char** out) {
    *out = REFUSED;
    return cudaSuccess;
}

API(cudaStreamIsCapturing, void*, int* status) {
    *status = cudaStreamCaptureStatusNone;
    return cudaSuccess;
}

// A stream is only a number. An event holds how many had been recorded at its own turn.
static long streams = 2, recorded, finished;  // streams 1 and 2 are CUDA's own

GIVES(cudaStreamCreate, long, ++streams)
GIVES(cudaStreamCreateWithFlags, long, ++streams)
GIVES(cudaStreamCreateWithPriority, long, ++streams)
GIVES(cudaEventCreateWithFlags, long*, new long())
NOTHING(cudaStreamDestroy)
NOTHING(cudaStreamWaitEvent)
NOTHING(cudaGetLastError)

API(cudaEventRecord, long* event) {
    *event = ++recorded;
    return cudaSuccess;
}

API(cudaEventQuery, long* event) {
    return lags && *event > finished ? cudaErrorNotReady : cudaSuccess;
}

API(cudaEventDestroy, long* event) {
    delete event;
    return cudaSuccess;
}

API(cudaEventSynchronize, long* event) {
    finished = std::max(finished, *event);
    return done("sync");
}

API(cudaStreamSynchronize, void* stream) {
    finished = recorded;
    return done("sync", 0, stream);
}

API(cudaDeviceSynchronize) { return emulated_cudaStreamSynchronize(nullptr); }

// Memory

using Blocks = std::map<char*, size_t>;
static Blocks on_device, pinned;
static size_t used;

static bool within(const Blocks& blocks, const void* start, size_t size) {
    auto block = blocks.upper_bound((char*)start);
    if (block == blocks.begin()) return false;
    --block;
    return (char*)start + size <= block->first + block->second;
}

API(cudaMemGetInfo, size_t* free, size_t* total) {
    *free = capacity - std::min(used, capacity);
    *total = capacity;
    return cudaSuccess;
}

API(cudaMalloc, char** out, size_t size) {
    ONE_AT_A_TIME;
    if (used + size > capacity) return cudaErrorMemoryAllocation;
    *out = (char*)aligned_alloc(512, (size + 511) & ~511ul);
    memset(*out, 0xff, size);  // NaN, until it is written
    on_device[*out] = size;
    used += size;
    peak = std::max(peak, used);
    return done("malloc", size);
}

API(cudaFree, char* start) {
    ONE_AT_A_TIME;
    used -= on_device[start];
    on_device.erase(start);
    free(start);
    return cudaSuccess;
}

API(cudaHostAlloc, char** out, size_t size) {
    ONE_AT_A_TIME;
    *out = (char*)calloc(size, 1);
    pinned[*out] = size;
    return done("pin", size);
}

API(cudaFreeHost, char* start) {
    ONE_AT_A_TIME;
    pinned.erase(start);
    free(start);
    return cudaSuccess;
}

API(cudaPointerGetAttributes, cudaPointerAttributes* out, void* pointer) {
    ONE_AT_A_TIME;
    *out = {};
    if (within(on_device, pointer, 1)) out->type = cudaMemoryTypeDevice;
    if (within(pinned, pointer, 1)) out->type = cudaMemoryTypeHost;
    return cudaSuccess;
}

API(cudaMemcpyAsync, void* to, void* from, size_t size, int = 0, void* stream = nullptr) {
    ONE_AT_A_TIME;
    bool up = within(on_device, to, size), down = within(on_device, from, size);
    if (!up && !down) return cudaErrorInvalidValue;
    memmove(to, from, size);
    return done(up && down ? "copy" : up ? "upload" : "download", size, stream);
}

API(cudaMemcpy, void* to, void* from, size_t size) {
    int error = emulated_cudaMemcpyAsync(to, from, size);
    return error ? error : emulated_cudaDeviceSynchronize();
}

API(cudaMemcpyPeerAsync, void* to, int, void* from, int, size_t size) {
    return emulated_cudaMemcpyAsync(to, from, size);
}

API(cudaMemcpyPeer, void* to, int, void* from, int, size_t size) {
    return emulated_cudaMemcpyAsync(to, from, size);
}

API(cudaMemsetAsync, void* to, int value, size_t size, void* stream = nullptr) {
    ONE_AT_A_TIME;
    if (!within(on_device, to, size)) return cudaErrorInvalidValue;
    memset(to, value, size);
    return done("memset", size, stream);
}

API(cudaMemset, void* to, int value, size_t size) {
    return emulated_cudaMemsetAsync(to, value, size);
}

// Kernels

NOTHING(cuModuleUnload)
NOTHING(cuFuncSetAttribute)

API(cuModuleLoadData, void** out, const char* ptx) {
    *out = build(ptx);
    return *out ? cudaSuccess : cudaErrorInvalidPtx;
}

API(cuModuleGetFunction, Kernel** out, void* module, const char* name) {
    auto run = (void (*)(void**))dlsym(module, name);
    if (!run) return cudaErrorSymbolNotFound;
    bool meets = *(bool*)dlsym(module, (std::string(name) + "_meets").c_str());
    *out = new Kernel{run, meets, name};
    return cudaSuccess;
}

API(cuLaunchKernel, Kernel* kernel, u32 gx, u32 gy, u32 gz, u32 bx, u32 by, u32 bz, u32,
    void* stream, void** parameters) {
    ONE_AT_A_TIME;
    u64 blocks = (u64)gx * gy * gz, threads = bx * by * bz;
    bool too_large = threads > MOST_THREADS || gx >> 31 || gy >> 16 || gz >> 16;
    if (!blocks || !threads || too_large) return cudaErrorInvalidValue;
    machine.instructions = machine.traffic = 0;
    launch(kernel, {gx, gy, gz}, {bx, by, bz}, parameters);
    instructions += machine.instructions;
    traffic += machine.traffic;
    return done(kernel->name.c_str(), blocks * threads, stream);
}

// cuBLAS. A `type` is that of a product's inputs.

constexpr int INVALID_VALUE = 7, NOT_SUPPORTED = 15, COMPUTE_32F = 68;
static thread_local void* blas_stream;

GIVES(cublasCreate, long, 1)
NOTHING(cublasDestroy)

API(cublasSetStream, void*, void* stream) {
    blas_stream = stream;
    return 0;
}

API(cublasGetVersion, void*, int* out) {
    *out = 120901;
    return 0;
}

// A matrix of halves as floats, which hold the product of any two of them exactly.
static std::vector<float> widened(const void* halves, long rows, long columns, long stride) {
    return {(f16*)halves, (f16*)halves + (columns - 1) * stride + rows};
}

// What all products of a batch share.
struct Product {
    int type, turn_a, turn_b, m, n, k, lda, ldb, ldc;
    void *alpha, *beta;

    int operator()(void* A, void* B, void* C) {
        bool fits = lda >= std::max(1, turn_a ? k : m) && ldb >= std::max(1, turn_b ? n : k) &&
                    ldc >= std::max(1, m);
        if (!fits) return INVALID_VALUE;
        if (type > CUDA_R_16F) return NOT_SUPPORTED;
        std::vector<float> wide_a, wide_b;
        if (type == CUDA_R_16F) {
            wide_a = widened(A, turn_a ? k : m, turn_a ? m : k, lda);
            wide_b = widened(B, turn_b ? n : k, turn_b ? k : n, ldb);
            A = wide_a.data();
            B = wide_b.data();
        }
        Gemm* gemm = type == CUDA_R_64F ? dgemm : sgemm;
        gemm(turn_a ? "T" : "N", turn_b ? "T" : "N", &m, &n, &k, alpha, A, &lda, B, &ldb, beta, C,
             &ldc);
        return 0;
    }
};

API(cublasGemmStridedBatchedEx, void*, int turn_a, int turn_b, int m, int n, int k, void* alpha,
    char* A, int type, int lda, long step_a, char* B, int, int ldb, long step_b, void* beta,
    char* C, int, int ldc, long step_c, int count) {
    ONE_AT_A_TIME;
    if (type > CUDA_R_64F) return NOT_SUPPORTED;
    Product product{type, turn_a, turn_b, m, n, k, lda, ldb, ldc, alpha, beta};
    long width = 4 << type;
    for (long at = 0; at < count * width; at += width)
        if (int error = product(A + at * step_a, B + at * step_b, C + at * step_c)) return error;
    return done("gemm", width, blas_stream);
}

API(cublasGemmEx, void*, int turn_a, int turn_b, int m, int n, int k, void* alpha, char* A, int type,
    int lda, char* B, int type_b, int ldb, void* beta, char* C, int type_c, int ldc, int compute) {
    ONE_AT_A_TIME;
    // Halves are multiplied only as tensor cores do it best: with sums and results in float32.
    bool halves = type == CUDA_R_16F;
    bool fits = halves ? type_c == CUDA_R_32F && compute == COMPUTE_32F : type_c == type;
    if (!fits || type_b != type) return NOT_SUPPORTED;
    Product product{type, turn_a, turn_b, m, n, k, lda, ldb, ldc, alpha, beta};
    if (int error = product(A, B, C)) return error;
    return done("gemm", halves ? 2 : 4 << type, blas_stream);
}

#define BATCHED(name, type)                                                                       \
    API(name, void*, int turn_a, int turn_b, int m, int n, int k, void* alpha, void** A, int lda, \
        void** B, int ldb, void* beta, void** C, int ldc, int count) {                            \
        ONE_AT_A_TIME;                                                                            \
        Product product{type, turn_a, turn_b, m, n, k, lda, ldb, ldc, alpha, beta};               \
        for (int i = 0; i < count; i++)                                                           \
            if (int error = product(A[i], B[i], C[i])) return error;                              \
        return done("gemm", 4 << type, blas_stream);                                              \
    }

BATCHED(cublasSgemmBatched, 0)
BATCHED(cublasDgemmBatched, 1)
