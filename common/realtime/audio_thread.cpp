#include "realtime/audio_thread.hpp"

#include <pthread.h>
#include <sched.h>

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace roomwire {
namespace {

#if defined(__SSE__)
constexpr std::uint64_t kFlushBits = 0x8040;  // Flush-to-zero and denormals-are-zero.
std::uint64_t float_mode() {
  return _mm_getcsr();
}
void set_float_mode(std::uint64_t mode) {
  _mm_setcsr(static_cast<unsigned>(mode));
}
#elif defined(__aarch64__)
constexpr std::uint64_t kFlushBits = 1U << 24U;
std::uint64_t float_mode() {
  std::uint64_t mode = 0;
  asm volatile("mrs %0, fpcr" : "=r"(mode));
  return mode;
}
void set_float_mode(std::uint64_t mode) {
  asm volatile("msr fpcr, %0" : : "r"(mode));
}
#else
#error "Roomwire needs an x86-64 or AArch64 processor"
#endif

}  // namespace

FlushDenormals::FlushDenormals() : saved_(float_mode()) {
  set_float_mode(saved_ | kFlushBits);
}

FlushDenormals::~FlushDenormals() {
  set_float_mode(saved_);
}

bool request_realtime_priority(int priority) {
  const sched_param parameter{.sched_priority = priority};
  return pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameter) == 0;
}

int realtime_priority() {
  sched_param parameter{};
  return sched_getparam(0, &parameter) == 0 ? parameter.sched_priority : 0;
}

}  // namespace roomwire
