# A model of your own: plant=own plant._target_=module.name, and plant.<argument>=... for each of
# its arguments. The name is a function of m, a Model class, or a function that returns a Model.
# See docs/your-model.md.
_target_: ???
