#pragma once

#include <cmath>
#include <concepts>

#include <Eigen/Core>

namespace bilevel::detail {

/// Two numbers that are computed on together. Eigen's arrays give the same code, and take far longer to compile.
template <std::floating_point Scalar>
class Lanes {
 public:
  Lanes(Scalar both) : Lanes(both, both) {}
  Lanes(Scalar first, Scalar second) : first_(first), second_(second) {}

  static Lanes load(const Scalar* from) { return {from[0], from[1]}; }
  void add_to(Scalar* to) const {
    to[0] += first_;
    to[1] += second_;
  }

  Scalar operator[](int i) const { return i == 0 ? first_ : second_; }
  [[nodiscard]] Lanes abs() const { return {std::abs(first_), std::abs(second_)}; }
  [[nodiscard]] Lanes sqrt() const { return {std::sqrt(first_), std::sqrt(second_)}; }

  friend Lanes operator+(Lanes a, Lanes b) { return {a.first_ + b.first_, a.second_ + b.second_}; }
  friend Lanes operator-(Lanes a, Lanes b) { return {a.first_ - b.first_, a.second_ - b.second_}; }
  friend Lanes operator*(Lanes a, Lanes b) { return {a.first_ * b.first_, a.second_ * b.second_}; }
  friend Lanes operator/(Lanes a, Lanes b) { return {a.first_ / b.first_, a.second_ / b.second_}; }

 private:
  Scalar first_, second_;
};

#if defined(EIGEN_VECTORIZE_SSE2) && defined(__GNUC__)
/// In one register. A compiler may not pair square roots by itself, because each could set errno.
template <>
class Lanes<double> {
 public:
  Lanes(double both) : lanes_(_mm_set1_pd(both)) {}
  Lanes(double first, double second) : lanes_(_mm_set_pd(second, first)) {}

  static Lanes load(const double* from) { return _mm_loadu_pd(from); }
  void add_to(double* to) const { _mm_storeu_pd(to, _mm_loadu_pd(to) + lanes_); }

  double operator[](int i) const { return lanes_[i]; }
  [[nodiscard]] Lanes abs() const { return _mm_andnot_pd(_mm_set1_pd(-0.0), lanes_); }
  [[nodiscard]] Lanes sqrt() const { return _mm_sqrt_pd(lanes_); }

  friend Lanes operator+(Lanes a, Lanes b) { return a.lanes_ + b.lanes_; }
  friend Lanes operator-(Lanes a, Lanes b) { return a.lanes_ - b.lanes_; }
  friend Lanes operator*(Lanes a, Lanes b) { return a.lanes_ * b.lanes_; }
  friend Lanes operator/(Lanes a, Lanes b) { return a.lanes_ / b.lanes_; }

 private:
  Lanes(__m128d lanes) : lanes_(lanes) {}

  __m128d lanes_;
};
#endif

}  // namespace bilevel::detail
