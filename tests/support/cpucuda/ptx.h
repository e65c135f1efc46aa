// What translated PTX needs. With no standard headers, a kernel compiles in a blink.
#pragma once

// The types of PTX.
using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned;
using u64 = unsigned long;
using u128 = unsigned __int128;
using s8 = signed char;
using s16 = short;
using s32 = int;
using s64 = long;
using s128 = __int128;
using b8 = u8;
using b16 = u16;
using b32 = u32;
using b64 = u64;
using f16 = _Float16;
using f32 = float;
using f64 = double;
using pred = bool;

struct Dim {
    u32 x, y, z;
};

// What the running thread sees of its launch and its block.
struct Machine {
    Dim tid, ntid, ctaid, nctaid;
    u32 laneid;
    u64 instructions;  // that the threads of this launch have run
    u64 traffic;       // the bytes of global memory that they have loaded and stored
    void (*barrier)();
    const u32* (*exchange)(u32);  // gives a value to the warp, and returns those of all its lanes
    alignas(128) char shared[100 << 10];
};

// Counts a function's work in registers, and hands the counts over when it returns.
struct Tally {
    Machine* machine;
    u64 count = 0, traffic = 0;
    ~Tally() {
        machine->instructions += count;
        machine->traffic += traffic;
    }
};

#define INLINE static inline __attribute__((always_inline))

// The same bits, cut or extended.
template <class T, class S>
INLINE T as(S s) {
    if constexpr (sizeof(T) == sizeof(S))
        return __builtin_bit_cast(T, s);
    else
        return (T)s;
}

template <class T, class S>
INLINE void put(T& to, S s) {
    to = as<T>(s);
}

template <class T>
INLINE T& at(u64 address) {
    typedef T __attribute__((may_alias)) Aliased;
    return *(Aliased*)address;
}

// Flush a subnormal to zero.
INLINE f32 ftz(f32 x) { return __builtin_fabsf(x) < 0x1p-126f ? __builtin_copysignf(0, x) : x; }

// Both prefer a number to NaN.
template <class T>
INLINE T least(T a, T b) {
    return a != a ? b : b < a ? b : a;
}
template <class T>
INLINE T most(T a, T b) {
    return a != a ? b : b > a ? b : a;
}

// Unlike in C++, a shift may be longer than the word.
template <class T>
INLINE T shl(T a, u32 n) {
    return n >= 8 * sizeof(T) ? 0 : a << n;
}
template <class T>
INLINE T shr(T a, u32 n) {
    return n >= 8 * sizeof(T) ? (a < 0 ? -1 : 0) : a >> n;
}

// The closest integer that T can hold, and 0 for NaN.
template <class T>
INLINE T saturate(f64 x) {
    const T top = T(-1) < 0 ? T(~0ul >> (65 - 8 * sizeof(T))) : T(-1), bottom = ~top;
    return x != x ? 0 : x >= (f64)top ? top : x <= (f64)bottom ? bottom : (T)x;
}

// Each four bits of `picks` choose a byte of b:a, or its sign.
INLINE u32 prmt(u32 a, u32 b, u32 picks) {
    u32 result = 0;
    for (int i = 0; i < 4; i++, picks >>= 4) {
        u8 byte = ((u64)b << 32 | a) >> 8 * (picks & 7);
        result |= u8(picks & 8 ? (s8)byte >> 7 : byte) << 8 * i;
    }
    return result;
}
