// All three TMB models in one library, as most of the compiling is of TMB itself.
#include <TMB.hpp>

#undef TMB_OBJECTIVE_PTR
#define TMB_OBJECTIVE_PTR model
#include "common.hpp"
#include "bigeye.hpp"
#include "hake.hpp"
#include "scallop.hpp"
#undef TMB_OBJECTIVE_PTR
#define TMB_OBJECTIVE_PTR this

template <class Type> Type objective_function<Type>::operator()() {
  DATA_STRING(name);
  return name == "bigeye" ? bigeye(this) : name == "hake" ? hake(this) : scallop(this);
}

// The forward and reverse sweeps in a C++ loop, as tmbstan calls them, so that R's overhead is not timed.
extern "C" SEXP repeat_gradient(SEXP tape, SEXP at, SEXP times) {
  Eigen::VectorXd x = Eigen::Map<Eigen::VectorXd>(REAL(at), LENGTH(at)), value(1), gradient(x.size());
  Eigen::VectorXd one = Eigen::VectorXd::Ones(1);
  for (int i = 0; i < Rf_asInteger(times); i++) {
    x.array() += i % 2 ? -1e-9 : 1e-9;  // TMBad skips the work that depends only on unchanged inputs
    tmb_forward(tape, x, value);
    tmb_reverse(tape, one, gradient);
  }
  return Rf_ScalarReal(value(0));
}
