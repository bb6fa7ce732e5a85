// All the TMB models in one library, as most of the compiling is of TMB itself.
#include <TMB.hpp>
#include <time.h>

#undef TMB_OBJECTIVE_PTR
#define TMB_OBJECTIVE_PTR model
#include "common.hpp"
#include "bigeye.hpp"
#include "chatham_hake.hpp"
#include "pacific_hake.hpp"
#include "scallop.hpp"
#undef TMB_OBJECTIVE_PTR
#define TMB_OBJECTIVE_PTR this

template <class Type> Type objective_function<Type>::operator()() {
  DATA_STRING(name);
  if (name == "bigeye") return bigeye(this);
  if (name == "chatham_hake") return chatham_hake(this);
  return name == "pacific_hake" ? pacific_hake(this) : scallop(this);
}

static double cpu_seconds() {
  timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

// The least of many short timings of the two sweeps, called as tmbstan calls them, so that R's overhead is not timed.
extern "C" SEXP gradient_seconds(SEXP tape, SEXP at, SEXP timings, SEXP repeats) {
  Eigen::VectorXd x = Eigen::Map<Eigen::VectorXd>(REAL(at), LENGTH(at)), value(1), gradient(x.size());
  Eigen::VectorXd one = Eigen::VectorXd::Ones(1);
  double least = R_PosInf;
  for (int timing = 0, count = Rf_asInteger(repeats); timing < Rf_asInteger(timings); timing++) {
    double started = cpu_seconds();
    for (int i = 0; i < count; i++) {
      tmb_forward(tape, x, value);
      tmb_reverse(tape, one, gradient);
    }
    least = std::min(least, (cpu_seconds() - started) / count);
  }
  return Rf_ScalarReal(least);
}
