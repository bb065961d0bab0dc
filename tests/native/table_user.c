/* An extension in plain C that calls everything in diodekern_python.h. */
#include <Python.h>

#include "diodekern_python.h"

static PyObject *results(const dk_diode *d) {
    const double x = 0.7, far = 5;
    double point[4], array[4], terminal[3], voltage, limited[2];
    dk_evaluate_point(d, 0, x, point);
    dk_evaluate(d, 0, 1, &x, array, array + 1, array + 2, array + 3);
    dk_terminal(d, 0, 1, &x, terminal, terminal + 1, terminal + 2);
    dk_voltage(d, 0, 1, &x, &voltage);
    dk_limit(d, 0, 1, &far, &x, limited, limited + 1);
    const double f = 1e3;
    double rs, critical, noise[4];
    dk_series_resistance(d, 0, 1, &rs);
    dk_critical_voltage(d, 0, 1, &critical);
    dk_noise(d, 0, 1, &x, &f, noise, noise + 1, noise + 2, noise + 3);
    return Py_BuildValue("sndddddddddd", dk_backend(), (Py_ssize_t)dk_size(d), point[2], array[3],
                         terminal[0], terminal[1], terminal[2], voltage, limited[0], rs, critical,
                         noise[3]);
}

/* The results of the diode given, and of one made here. */
static PyObject *everything(PyObject *module, PyObject *object) {
    const dk_diode *given = dk_from_object(object);
    if (!given)
        return NULL;
    const dk_parameter card[] = {{"IS", 1e-12, NULL}, {"RS", 2, NULL}, {"TT", 1e-9, NULL}};
    dk_diode *made;
    if (dk_create(&made, "pspice", 1, card, 3, NULL) != DK_OK)
        return PyErr_Format(PyExc_ValueError, "dk_create failed");
    PyObject *both = Py_BuildValue("NN", results(given), results(made));
    dk_free(made);
    return both;
}

/* Stamp at a vector of doubles, without the GIL, and return the number that were limited. */
static PyObject *stamp(PyObject *module, PyObject *arguments) {
    PyObject *object;
    Py_buffer x;
    double time;
    if (!PyArg_ParseTuple(arguments, "Oy*d", &object, &x, &time))
        return NULL;
    dk_stamper *stamper = dk_stamper_from_object(object);
    PyThreadState *state = PyEval_SaveThread();
    const int limited = stamper ? dk_stamp(stamper, x.buf, time) : 0;
    PyEval_RestoreThread(state);
    PyBuffer_Release(&x);
    return stamper ? PyLong_FromLong(limited) : NULL;
}

static PyMethodDef methods[] = {{"everything", everything, METH_O, NULL},
                                {"stamp", stamp, METH_VARARGS, NULL},
                                {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "table_user",
                                 .m_methods = methods};

PyMODINIT_FUNC PyInit_table_user(void) {
    return dk_import() < 0 ? NULL : PyModule_Create(&definition);
}
