/* pthread calls on Abseil's Mutex. */
#include <absl/synchronization/mutex.h>

using peer_mutex = absl::Mutex;
using peer_cond = absl::CondVar;

#define peer_lock(mutex) (mutex)->Lock()
#define peer_try_lock(mutex) (mutex)->TryLock()
#define peer_unlock(mutex) (mutex)->Unlock()
#define peer_read_lock(mutex) (mutex)->ReaderLock()
#define peer_read_unlock(mutex) (mutex)->ReaderUnlock()
#define peer_wait(cond, mutex) (cond)->Wait(mutex)
#define peer_signal(cond) (cond)->Signal()
#define peer_broadcast(cond) (cond)->SignalAll()

#include "bench/shims/shim.h"

/* Debian builds Abseil with the detector on, which makes every lock many times slower. */
__attribute__((constructor)) static void turn_deadlock_detection_off()
{
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}
