#pragma once

#include <memory>
#include <utility>

namespace bilevel::detail {

template <class Signature>
class SharedFunction;

/// A std::function whose copies share the callable: what it captured may be large, or impossible to copy.
template <class Result, class... Arguments>
class SharedFunction<Result(Arguments...)> {
 public:
  SharedFunction() = default;

  template <class F>
  static SharedFunction of(F function) {
    SharedFunction shared;
    shared.callable_ = {static_cast<const void*>(new F(std::move(function))), &destroy<F>};
    shared.call_ = [](const void* callable, Arguments... arguments) -> Result {
      return (*static_cast<const F*>(callable))(arguments...);
    };
    return shared;
  }

  Result operator()(Arguments... arguments) const { return call_(callable_.get(), arguments...); }

 private:
  template <class F>
  static void destroy(const void* callable) {
    delete static_cast<const F*>(callable);
  }

  std::shared_ptr<const void> callable_;
  Result (*call_)(const void*, Arguments...) = nullptr;
};

}  // namespace bilevel::detail
