# A model of your own: plant=own plant._target_=module.Class, and plant.<argument>=... for each of
# its arguments. See docs/your-model.md.
_target_: ???
