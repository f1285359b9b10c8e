#pragma once

#include <memory>

namespace bilevel::detail {

/// Memory that a policy keeps between steps. Its type follows the scalar, which the policy learns at its first step.
/// A copy starts empty, so copies of a policy share nothing.
class Workspace {
 public:
  Workspace() = default;
  Workspace(const Workspace&) noexcept {}
  Workspace& operator=(const Workspace&) noexcept { return *this; }  // NOLINT(bugprone-unhandled-self-assignment)
  ~Workspace() = default;

  template <class T>
  T& as() {
    static char kind = 0;  // its address names T
    if (kind_ != &kind) {
      held_ = std::make_shared<T>();
      kind_ = &kind;
    }
    return *static_cast<T*>(held_.get());
  }

 private:
  std::shared_ptr<void> held_;
  const char* kind_ = nullptr;
};

}  // namespace bilevel::detail
