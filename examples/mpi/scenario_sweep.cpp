// A sweep over scenarios, spread over MPI ranks:  mpirun -n 4 scenario_sweep
//
// A regulator taxes a firm's output, which pollutes. Each scenario is another damage per unit of output.

#include <mpi.h>

#include <array>
#include <cstddef>
#include <iomanip>
#include <iostream>

#include <bilevel/bilevel.hpp>

namespace {

constexpr std::size_t scenarios = 11;

double damage_in(std::size_t scenario) { return 0.5 * static_cast<double>(scenario); }

/// x is the tax, and y the output, which sells at the price 10 - y and costs 2 a unit.
bilevel::Problem taxation(double damage) {
  const auto net_revenue = [damage](const auto& x, const auto& y) { return (x[0] - damage) * y[0]; };
  const auto profit = [](const auto& x, const auto& y) { return (10 - y[0] - 2 - x[0]) * y[0]; };
  return {bilevel::maximize(1, net_revenue).within(0, 8), bilevel::maximize(1, profit).within(0, 10)};
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0, ranks = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  // Each rank fills in its own rows and leaves the others at zero, so the sum over the ranks is the whole table.
  constexpr std::size_t columns = 4;
  std::array<std::array<double, columns>, scenarios> own{}, table{};
  int solved_here = 0;
  for (auto i = static_cast<std::size_t>(rank); i < scenarios; i += static_cast<std::size_t>(ranks)) {
    const bilevel::Result result = bilevel::solve(taxation(damage_in(i)));
    own[i] = {damage_in(i), result.x[0], result.y[0], result.F};
    if (result.status == bilevel::Status::solved) ++solved_here;
  }
  int solved = 0;
  MPI_Reduce(own.data(), table.data(), scenarios * columns, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
  MPI_Reduce(&solved_here, &solved, 1, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD);
  MPI_Finalize();
  if (rank != 0) return 0;

  std::cout << "damage,tax,output,net_revenue\n" << std::setprecision(17);
  for (const auto& [damage, tax, output, net_revenue] : table)
    std::cout << damage << ',' << tax << ',' << output << ',' << net_revenue << '\n';
  std::cerr << "Solved " << solved << " of " << scenarios << " scenarios. Ranks: " << ranks << '\n';
  return solved == scenarios ? 0 : 1;
}
