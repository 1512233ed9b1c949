/* Standing in for glibc's symbols, and calling the ones that we stand in for. */
#ifndef PRELOAD_EXPORTS_H
#define PRELOAD_EXPORTS_H

#include "locks/platform.h"
#include "preload/libc_symbols.h"

/*
 * Begins the definition of ours_NAME, to be exported under the names that SYMBOL gives it.
 * preload/exports.map hides the name itself.
 */
#define INTERPOSE(type, name, ...)                                                                 \
    __attribute__((visibility("default"))) type ours_##name(__VA_ARGS__);                          \
    type ours_##name(__VA_ARGS__)

#define SYMBOL(name, exported) __asm__(".symver ours_" #name ", " exported)
/* A function that has had one version. */
#define SYMBOL_SINCE(name, version) SYMBOL(name, #name "@@GLIBC_" version)
/* One that got a second when it moved from libpthread to libc. */
#define SYMBOL_MOVED(name, version)                                                                \
    SYMBOL(name, #name "@@GLIBC_2.34");                                                            \
    SYMBOL(name, #name "@GLIBC_" version)
#define SYMBOL_UNDERSCORED(name) SYMBOL(name, "__" #name "@GLIBC_2.2.5")

#define CALL_SITE ((uintptr_t)__builtin_return_address(0))

#define FOUND_ONCE(finder, name)                                                                   \
    ({                                                                                             \
        static _Atomic(void *) cache_;                                                             \
        void *function_ = atomic_load_explicit(&cache_, memory_order_relaxed);                     \
        if (unlikely(!function_)) {                                                                \
            function_ = finder(#name);                                                             \
            atomic_store_explicit(&cache_, function_, memory_order_relaxed);                       \
        }                                                                                          \
        (__typeof__(&(name)))function_;                                                            \
    })

/* glibc's own function. */
#define GLIBC(name) FOUND_ONCE(libc_symbol, name)
/* The function that the program would have called without us. */
#define NEXT(name) FOUND_ONCE(next_symbol, name)

#endif
