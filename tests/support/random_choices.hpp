// Small random problems with prices, an integer leader and several followers, and their optimum by enumeration.
#pragma once

#include <Eigen/Core>
#include <bilevel/bilevel.hpp>
#include <bilevel/support/random.hpp>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "support/enumeration.hpp"

namespace enumeration {

struct Features {
  bool prices = false, integers = false, game = false;
};

/// All is over t = (x, y, w), where w are the multipliers of the followers' rows.
class RandomChoices {
 public:
  RandomChoices(int seed, Features features) : features_(features), random_(static_cast<std::uint64_t>(seed)) {
    n_ = 1 + random_.below(2);
    m_ = features.game ? 2 : 1 + random_.below(2);
    rows_per_y_ = m_ == 1 ? 3 : 2;
    integers_ = features.integers ? 1 + random_.below(n_) : 0;
    draw_followers();
    draw_leader();
  }

  /// Infinity if no point is feasible, and -infinity if F has no limit.
  [[nodiscard]] double optimum() const {
    constexpr double box = 2e3;
    const double inner = optimum_within(box);
    return inner < -box / 100 && optimum_within(2 * box) < inner - 1e-3 * (1 + std::abs(inner)) ? -infinity : inner;
  }

  /// A function that keeps the order of F, and takes the problem out of the linear class.
  template <class Number>
  static Number bent(const Number& F) {
    return F + F * F * F / 1000;
  }

  [[nodiscard]] bilevel::Problem problem(bool is_bent) const {
    using bilevel::Vector;
    const auto F = [this, is_bent](const Vector& t) {
      const bilevel::Expr value = t.dot(leader_.c + leader_.Q * t * 0.5);
      return is_bent ? bent(value) : value;
    };
    const auto G = [this](const Vector& t) {
      return Vector(leader_.rows.leftCols(size()) * t + leader_.rows.col(size()));
    };
    bilevel::Level leader =
        features_.prices
            ? bilevel::minimize(n_, [=, this](const Vector& x, const Vector& y,
                                              const bilevel::Prices& price) { return F(joined(x, y, &price)); })
                  .subject_to([=, this](const Vector& x, const Vector& y, const bilevel::Prices& price) {
                    return G(joined(x, y, &price));
                  })
            : bilevel::minimize(n_, [=, this](const Vector& x, const Vector& y) {
                return F(joined(x, y));
              }).subject_to([=, this](const Vector& x, const Vector& y) { return G(joined(x, y)); });
    leader.within(VectorXd::Zero(n_), tops_);
    for (int j = 0; j < integers_; ++j) leader.integer({j});

    std::vector<bilevel::Level> followers;
    followers.reserve(static_cast<std::size_t>(m_));
    for (int k = 0; k < (features_.game ? m_ : 1); ++k) followers.push_back(follower(k, features_.game ? 1 : m_));
    return {leader, followers};
  }

  /// Whether spatial branching is needed, which may leave a gap.
  [[nodiscard]] bool has_products() const { return !leader_.Q.isZero(); }

 private:
  [[nodiscard]] int row_count() const { return m_ * rows_per_y_; }
  [[nodiscard]] int size() const { return n_ + m_ + row_count(); }

  bool happens(double chance) { return random_.uniform() < chance; }
  int whole(int most = 3) { return happens(0.25) ? 0 : random_.below(2 * most + 1) - most; }

  /// Each y has a sign, a capacity and perhaps a further row. In a game they are its owner's.
  void draw_followers() {
    slopes_ = MatrixXd::Zero(m_, size() + 1);
    rows_ = switched_ = MatrixXd::Zero(row_count(), size() + 1);
    tops_ = VectorXd::NullaryExpr(n_, [&] { return 1 + random_.below(3); });
    const bool is_curved = happens(0.4), has_switch = integers_ > 0 && happens(0.4);
    if (has_switch) tops_[0] = 1;
    for (int k = 0; k < m_; ++k) {
      const int own = n_ + k, first = k * rows_per_y_;
      for (int j = 0; j < n_ + (features_.game ? m_ : 0); ++j) slopes_(k, j) = happens(0.5) ? whole(2) : 0;
      slopes_(k, own) = is_curved ? random_.below(3) : 0;
      slopes_(k, size()) = whole() - 1;
      rows_(first, own) = -1;
      for (int i = first + 1; i < first + rows_per_y_; ++i) {
        for (int j = 0; j < n_; ++j) rows_(i, j) = whole(2);
        for (int j = n_; j < n_ + m_; ++j) rows_(i, j) = random_.below(2);
        rows_(i, own) = 1 + random_.below(2);
        rows_(i, size()) = -random_.below(6);
        if (has_switch && happens(0.5)) switched_(i, own) = 1 + random_.below(2);
      }
    }
  }

  void draw_leader() {
    const int used = features_.prices ? size() : n_ + m_;
    leader_ = {MatrixXd::Zero(size(), size()), VectorXd::Zero(size()), MatrixXd::Zero(1, size() + 1)};
    for (int j = 0; j < used; ++j) leader_.c[j] = j < n_ + m_ || happens(0.4) ? whole(j < n_ + m_ ? 3 : 2) : 0;
    if (happens(0.5)) {
      const int k = random_.below(m_), factor = features_.prices ? n_ + m_ + k * rows_per_y_ + 1 : random_.below(n_);
      leader_.Q(factor, n_ + k) = leader_.Q(n_ + k, factor) = whole(2);
    }
    if (happens(0.4)) {
      for (int j = 0; j < used; ++j) leader_.rows(0, j) = whole(2);
      leader_.rows(0, size()) = -random_.below(5);
    }
  }

  [[nodiscard]] bilevel::Vector joined(const bilevel::Vector& x, const bilevel::Vector& y,
                                       const bilevel::Prices* price = nullptr) const {
    bilevel::Vector t(size());
    t.head(n_) = x;
    t.segment(n_, m_) = y;
    for (int k = 0; k < m_ && price != nullptr; ++k)
      t.segment(n_ + m_ + k * rows_per_y_, rows_per_y_) = (*price)[std::to_string(k)];
    return t;
  }

  /// It owns `count` entries of y.
  [[nodiscard]] bilevel::Level follower(int first, int count) const {
    using bilevel::Vector;
    bilevel::Level level = bilevel::minimize(count, [=, this](const Vector& x, const Vector& y) {
      bilevel::Expr f = 0;
      for (int k = first; k < first + count; ++k)
        f +=
            y[k] * (joined(x, y).dot(slopes_.row(k).head(size())) + slopes_(k, size()) - slopes_(k, n_ + k) / 2 * y[k]);
      return f;
    });
    for (int k = first; k < first + count; ++k)
      level.subject_to(std::to_string(k), [=, this](const Vector& x, const Vector& y) {
        Vector rows(rows_per_y_);
        for (int i = 0; i < rows_per_y_; ++i) {
          const int row = k * rows_per_y_ + i;
          rows[i] =
              joined(x, y).dot(rows_.row(row).head(size())) + rows_(row, size()) + switched_(row, n_ + k) * x[0] * y[k];
        }
        return rows;
      });
    return level;
  }

  [[nodiscard]] double optimum_within(double box) const {
    double least = infinity;
    for (int first = 0; first <= (integers_ > 0 ? tops_[0] : 0); ++first)
      for (int second = 0; second <= (integers_ > 1 ? tops_[1] : 0); ++second) {
        MatrixXd fixed = MatrixXd::Identity(integers_, size() + 1);
        for (int j = 0; j < integers_; ++j) fixed(j, size()) = j == 0 ? -first : -second;
        least = std::min(least, optimum_with(rows_ + first * switched_, fixed, box));
      }
    return least;
  }

  /// Tries each way in which the rows and their multipliers can be complementary.
  [[nodiscard]] double optimum_with(const MatrixXd& rows, const MatrixXd& fixed, double box) const {
    const MatrixXd unit = MatrixXd::Identity(size() + 1, size() + 1), w = unit.middleRows(n_ + m_, row_count());
    MatrixXd stationarity = slopes_, tops = unit.topRows(n_), caps = w;
    for (int k = 0; k < m_; ++k)
      for (int i = 0; i < row_count(); ++i)
        if (!features_.game || i / rows_per_y_ == k) stationarity(k, n_ + m_ + i) = rows(i, n_ + k);
    tops.col(size()) = -tops_;
    caps.col(size()).setConstant(-box);
    const Level all{leader_.Q, leader_.c,
                    stacked(stacked(stacked(leader_.rows, rows), stacked(-w, caps)), stacked(tops, -unit.topRows(n_)))};
    double least = infinity;
    for (unsigned active = 0; active < 1U << static_cast<unsigned>(row_count()); ++active) {
      MatrixXd zeros = w;
      for (int i = 0; i < row_count(); ++i)
        if ((active >> static_cast<unsigned>(i) & 1U) != 0) zeros.row(i) = rows.row(i);
      least = std::min(least, least_value(all, stacked(stacked(stationarity, zeros), fixed)));
    }
    return least;
  }

  Features features_;
  bilevel::detail::Random random_;
  int n_ = 0, m_ = 0, rows_per_y_ = 0, integers_ = 0;  // the integers come first in x
  VectorXd tops_;                                      // of x
  Level leader_;
  MatrixXd slopes_;           // of its owner's objective by each y
  MatrixXd rows_, switched_;  // the followers' rows are the first plus x[0] times the second
};

}  // namespace enumeration
