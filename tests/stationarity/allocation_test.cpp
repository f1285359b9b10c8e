#include <cstddef>
#include <cstdlib>

#include <bilevel/stationarity/find_stationary.hpp>
#include <bolib/bolib.hpp>

#include "support/catch.hpp"

// Eigen calls malloc itself, so counting operator new would miss it. A sanitizer has a hook for this; glibc lets a
// program put its own malloc in front.
namespace {
thread_local long heap_allocations = 0;
}

#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SANITIZER_OWNS_MALLOC
#endif
#endif

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || defined(SANITIZER_OWNS_MALLOC)
#define COUNTS_ALLOCATIONS
extern "C" void __sanitizer_malloc_hook(const volatile void*, std::size_t) { ++heap_allocations; }
#elif defined(__GLIBC__)
#define COUNTS_ALLOCATIONS
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void* malloc(std::size_t size) noexcept { return ++heap_allocations, __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size) noexcept { return ++heap_allocations, __libc_calloc(count, size); }
void* realloc(void* old, std::size_t size) noexcept { return ++heap_allocations, __libc_realloc(old, size); }
}
#endif
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

#ifdef COUNTS_ALLOCATIONS
namespace {

/// From the end of the first iteration, which sizes the policy's workspace, to the last.
template <class Step>
long allocations_while_iterating(const bilevel::Problem& problem, bool line_search) {
  long first = 0, last = 0;
  const auto watch = [&](const bilevel::Iterate& iterate) {
    last = heap_allocations;
    if (iterate.iteration <= 1) first = last;
    return true;
  };
  (void)bilevel::find_stationary(problem, Step{},
                                 {.max_iterations = 12, .line_search = line_search, .callback = watch});
  return last - first;
}

struct AllocatingStep {
  bilevel::GaussNewton step{};

  bool compute(const bilevel::LinearModel<>& model, Eigen::VectorXd& direction) {
    Eigen::VectorXd fresh;
    const bool found = step.compute(model, fresh);
    direction.swap(fresh);
    return found;
  }
};

}  // namespace

TEMPLATE_TEST_CASE("Iterations on the dense path do not allocate", "", bilevel::GaussNewton, bilevel::PseudoInverse,
                   bilevel::LevenbergMarquardt) {
  for (const bolib::Example& example : bolib::paper_set()) {
    CAPTURE(example.name);
    CHECK(allocations_while_iterating<TestType>(example.problem, false) == 0);
    CHECK(allocations_while_iterating<TestType>(example.problem, true) == 0);
  }
}

TEST_CASE("The count of allocations sees an Eigen temporary") {
  CHECK(allocations_while_iterating<AllocatingStep>(bolib::find("ClarkWesterberg1990a")->problem, false) > 0);
}

TEST_CASE("A system and a policy serve further runs without allocating") {
  const bilevel::Problem& problem = bolib::find("ClarkWesterberg1990a")->problem;
  bilevel::detail::Evaluator<double> evaluator(problem);
  bilevel::detail::StationaritySystem<double> system(evaluator);
  bilevel::GaussNewton step;
  system.run(step, {problem.start().data(), 2}, {.lambda = 1});
  const long before = heap_allocations;
  system.run(step, {problem.start().data(), 2}, {.lambda = 100});
  const long after = heap_allocations;
  CHECK(after == before);
  CHECK(Eigen::VectorXd::Map(system.z(), 10) == bilevel::find_stationary(problem, step, {.lambda = 100}).z());
}
#endif
