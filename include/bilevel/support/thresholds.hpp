// Every size at which the solver changes its method or its effort. Sizes that it refuses are in size_limits.hpp.
#pragma once

namespace bilevel::detail::threshold {

// The search
inline constexpr int quick_descent = 200;  // Variables and rows. Beyond it a descent takes more than milliseconds.
inline constexpr int any_descent = 2000;   // The same. Beyond it a descent from kink to kink takes too long.
inline constexpr int secants = 16;        // Leader's variables. Up to here a secant for each is cheaper than a descent.
inline constexpr int scan = 8;            // Leader's variables. Beyond them samples are too sparse.
inline constexpr int scan_for_jumps = 2;  // The same, for samples that must find where an answer jumps.
inline constexpr int many_local_solves = 30;  // Follower's variables. Beyond them dozens of solves cost too much.
inline constexpr int rival_blocks =
    16;  // Of the follower. Beyond them a rival differs in so many that it cuts off little.

// Flat graphs
inline constexpr int long_graph = 10'000;    // Recorded nodes. From here a problem of few variables is large too.
inline constexpr double data_fit = 1e5;      // Nodes of symbolic Hessians. From here they dominate every descent.
inline constexpr double heavy_fit = 4e6;     // The same. From here they take gigabytes, or many seconds.
inline constexpr int huge_problem = 40'000;  // Variables. From here kilobytes for each are too much.
inline constexpr int many_parts = 200;       // Independent parts. Beyond them a search of each takes too long.

// The follower
inline constexpr int active_set = 100;            // Curved directions of a block. Beyond them Newton's method wins.
inline constexpr int active_set_with_rows = 500;  // The same, where the block has inequality rows.
inline constexpr int price_ranges = 8;  // Prices. Up to here a nonlinear leader's search starts at the ends of each.

// Units
inline constexpr int global_lengths = 100;  // Variables. Starts cannot cover the region of more, so units are local.
inline constexpr int single_probes = 200;   // Variables. Probing one bound for a pole costs a whole evaluation.

// Proofs
inline constexpr int interval_proof = 8;     // Variables of a data fit. Beyond them branch and bound never ends.
inline constexpr int projection = 64;        // Variables. Beyond them, moving onto the rows costs more than the proof.
inline constexpr int polytope_box = 64;      // Variables. Each costs two linear programs.
inline constexpr int growth_orders = 16;     // Unbounded variables. Many are never all pushed far out.
inline constexpr int terms_in_a_node = 256;  // A box of a larger program counts as several nodes.

// Dense or sparse
inline constexpr int dense_newton = 150;        // Variables. Up to here a dense factorisation for each face is cheap.
inline constexpr int condensed_row = 24;        // Entries of a row whose square is still a small block.
inline constexpr int dense_step = 100;          // Unknowns. These take microseconds, and allocate nothing.
inline constexpr int dense_proof = 64;          // Coupled variables in a Hessian that a proof factorises.
inline constexpr int dense_hessian_range = 32;  // Variables. Up to here a dense table finds an entry.
inline constexpr int convex_term = 100;         // Variables of a convex term. With more it would fill the matrix.
inline constexpr int bordered_sums = 16;        // Wide sums. Each adds six solves to a step of the paper's method.
inline constexpr int wide_sum = 40;             // Variables in a sum that gets a name. A smaller dense block is cheap.

}  // namespace bilevel::detail::threshold
