#include "cli/model/wrappers.h"

#include "cli/symbols/names.h"
#include "cli/util/text.h"

#include <stdlib.h>
#include <string.h>

/*
 * A wrong guess turns a user's exact counts into estimates on another line, so these name known
 * libraries, and never just any function with "lock" in its name.
 */
/* clang-format off */
static const char *const known_functions[] = {
    /* C++, Boost, Abseil, Folly, Qt */
    "std::*", "__gthread_*", "__gnu_cxx::__*", "__libcpp_*", "boost::*mutex*", "boost::*lock*",
    "boost::*condition*", "boost::posix::*", "boost::detail::interruption_checker::*", "absl::*Mutex*",
    "folly::Synchronized*", "folly::LockedPtr*", "QWaitCondition*",
    /* Rust */
    "<std::*", "core::*", "<core::*", "parking_lot*", "lock_api::*",
    /* The usual names of lock classes: RocksDB, LevelDB, HotSpot, V8, LLVM, Chromium */
    "Mutex::*", "RecursiveMutex::*", "SharedMutex::*", "RWMutex::*", "RWLock::*", "RwLock::*",
    "CondVar::*", "ConditionVariable::*", "MutexLock::*", "MutexLocker::*", "MutexGuard::*",
    "MutexImpl::*", "LockImpl::*", "LockGuard::*", "ScopedLock::*", "AutoLock::*", "ReadLock::*",
    "WriteLock::*",
    /* RocksDB */
    "InstrumentedMutex*", "InstrumentedCondVar::*", "CacheAlignedInstrumentedMutex::*",
    "rocksdb::port::PthreadCall", "TransactionDBMutexImpl::*", "TransactionDBCondVarImpl::*",
    /* HotSpot and Node.js */
    "PlatformMutex::*", "PlatformMonitor::*", "PlatformEvent::*", "PlatformParker::*",
    "Monitor::wait*", "Monitor::notify*", "Monitor::Monitor", "MonitorLocker::*", "Parker::*",
    "PosixSemaphore::*", "ThreadCritical::*", "node::MutexBase::*", "node::LibuvMutexTraits::*",
    "node::LibuvRwlockTraits::*", "node::ConditionVariableBase::*", "v8::base::Semaphore::*",
    /* libuv and libevent */
    "uv_mutex_*", "uv_rwlock_*", "uv_cond_*", "uv_sem_*", "uv__sem_*", "uv__custom_sem_*",
    "uv_barrier_*", "evthread_posix_*",
    /* SQLite */
    "sqlite3_mutex_*", "sqlite3MutexAlloc", "pthreadMutex*",
    /* GLib */
    "g_mutex_*", "g_rec_mutex_*", "g_rw_lock_*", "g_cond_*", "g_static_*mutex_*",
    /* Python */
    "PyThread_acquire_lock*", "PyThread_allocate_lock", "PyThread_release_lock", "PyCOND_*",
    "_PyThread_cond_init", "acquire_timed", "_PyMutex_*", "_PySemaphore_*",
    /* MariaDB and MySQL */
    "inline_mysql_mutex_*", "inline_mysql_rwlock_*", "inline_mysql_prlock_*", "inline_mysql_cond_*",
    "psi_mutex_*", "psi_rwlock_*", "psi_prlock_*", "psi_cond_*", "safe_mutex_*", "safe_cond_*",
    "my_mutex_*lock", "my_cond_*wait", "native_mutex_*", "native_cond_*", "native_rw_*", "rw_pr_*",
    "srw_mutex_impl::*", "ssux_lock_impl::*", "pthread_mutex_wrapper::*",
    /* OpenSSL, NSPR, APR, nginx, QEMU, SDL, jemalloc, xz, zstd, pigz, Ruby, gnulib */
    "CRYPTO_THREAD_*lock*", "PR_Lock", "PR_NewLock", "PR_*CondVar", "PR_EnterMonitor", "PR_Wait",
    "PR_RWLock_*", "apr_thread_mutex_*", "apr_thread_rwlock_*", "apr_thread_cond_*",
    "ngx_thread_mutex_*", "ngx_thread_cond_*", "qemu_mutex_*_impl", "qemu_cond_*", "SDL_*Mutex",
    "SDL_Cond*", "malloc_mutex_*", "je_malloc_mutex_*", "mythread_mutex_*", "mythread_cond_*",
    "ZSTD_pthread_*", "possess_", "twist_", "wait_for_", "rb_native_mutex_*", "rb_native_cond_*",
    "glthread_*", "mutex_lock", "mutex_trylock", "mutex_init",
};

/* Without debug information, the user's own code hides inlined in these. */
static const char *const callers_of_user_code[] = {
    "*::_M_run", "*::_M_invoke", "*::__thread_proxy", "*::__func::operator()",
    "*__rust_begin_short_backtrace", "*::call_once{{vtable.shim}}", "std::rt::*",
};
/* clang-format on */

/* Only * is special: names are full of brackets. */
static bool matches(const char *pattern, const char *text)
{
    const char *after_star = NULL;
    const char *retry = NULL;
    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            retry = text;
        } else if (*pattern == *text) {
            pattern++;
            text++;
        } else if (after_star) {
            pattern = after_star;
            text = ++retry;
        } else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

/* A pattern may leave out the namespaces at the front. */
static bool any_matches_function(const char *const *patterns, size_t count, const char *function)
{
    enum {
        MOST_NAMESPACES = 8
    };
    for (int skipped = 0; skipped <= MOST_NAMESPACES; skipped++) {
        for (size_t i = 0; i < count; i++) {
            bool anchored = patterns[i][0] == '*' || text_starts_with(patterns[i], "core::");
            if (!(anchored && skipped) && matches(patterns[i], function))
                return true;
        }
        function = strstr(function, "::");
        if (!function)
            break;
        function += strlen("::");
    }
    return false;
}

static bool any_matches_path(const char *const *patterns, size_t count, const char *path)
{
    for (size_t i = 0; i < count && *path; i++) {
        /* A bare word is a function: "bank" must not take in all of the program bank. */
        if (strpbrk(patterns[i], "./") &&
            matches(patterns[i], strchr(patterns[i], '/') ? path : text_basename(path)))
            return true;
    }
    return false;
}

static bool is_known(const struct frame *frame, const char *function)
{
    static const char *const standard_headers[] = {"*/include/c++/*", "/rustc/*/library/*"};
    return (any_matches_function(known_functions, COUNT_OF(known_functions), function) ||
            any_matches_path(standard_headers, COUNT_OF(standard_headers), frame->file)) &&
           !any_matches_function(callers_of_user_code, COUNT_OF(callers_of_user_code), function);
}

bool is_wrapper(const struct frame *frame, const struct wrappers *wrappers)
{
    if (wrappers->off)
        return false;
    const char *const *added = wrappers->added;
    size_t count = wrappers->added_count;
    char *function = name_simplify(frame->function);
    bool found = is_known(frame, function) || any_matches_function(added, count, function) ||
                 any_matches_function(added, count, frame->function) ||
                 any_matches_path(added, count, frame->file) ||
                 any_matches_path(added, count, frame->module);
    free(function);
    return found;
}

bool is_unlocker(const struct frame *frame)
{
    static const char *const words[] = {"unlock", "release", "leave", "::~"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasestr(frame->function, words[i]))
            return true;
    }
    return false;
}
