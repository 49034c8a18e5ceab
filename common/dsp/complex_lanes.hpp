// Complex arithmetic on SIMD vectors. Highway includes it once for each instruction set, hence
// the guard that toggles.
#if defined(ROOMWIRE_COMPLEX_LANES) == defined(HWY_TARGET_TOGGLE)
#ifdef ROOMWIRE_COMPLEX_LANES
#undef ROOMWIRE_COMPLEX_LANES
#else
#define ROOMWIRE_COMPLEX_LANES
#endif

#ifdef ROOMWIRE_PRECOMPILED_HEADERS
#error "After precompiled headers GCC drops -O3 here, and transforms take three times as long."
#endif

#include <hwy/highway.h>

#include <complex>

HWY_BEFORE_NAMESPACE();
namespace roomwire::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 16> kTag;
constexpr hn::RebindToSigned<decltype(kTag)> kIntTag;
constexpr std::size_t kLanes = hn::MaxLanes(kTag);
using Lanes = hn::Vec<decltype(kTag)>;

struct Complex {
  Lanes re;
  Lanes im;
};

/// The imaginary parts lie `apart` floats after the real ones.
HWY_INLINE Complex load(const float* real, std::size_t apart) {
  return {hn::LoadU(kTag, real), hn::LoadU(kTag, real + apart)};
}

HWY_INLINE void store(Complex value, float* real, std::size_t apart) {
  hn::StoreU(value.re, kTag, real);
  hn::StoreU(value.im, kTag, real + apart);
}

HWY_INLINE Complex broadcast(std::complex<float> value) {
  return {hn::Set(kTag, value.real()), hn::Set(kTag, value.imag())};
}

HWY_INLINE Complex add(Complex a, Complex b) {
  return {hn::Add(a.re, b.re), hn::Add(a.im, b.im)};
}

HWY_INLINE Complex subtract(Complex a, Complex b) {
  return {hn::Sub(a.re, b.re), hn::Sub(a.im, b.im)};
}

HWY_INLINE Complex scaled(Complex a, Lanes scale) {
  return {hn::Mul(a.re, scale), hn::Mul(a.im, scale)};
}

HWY_INLINE Complex times(Complex a, Complex b) {
  return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
          hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im))};
}

/// a times the conjugate of b.
HWY_INLINE Complex times_conjugate(Complex a, Complex b) {
  return {hn::MulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
          hn::NegMulAdd(a.re, b.im, hn::Mul(a.im, b.re))};
}

HWY_INLINE Complex multiply_add(Complex a, Complex b, Complex sum) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

}  // namespace roomwire::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
