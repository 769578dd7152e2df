//! The conversion that every stored type has.

/// A type with a stored form. Either way gives `None` for a value that has no counterpart, such as a
/// user's own function, or a matrix whose entries do not fill it.
pub trait Stored: Sized {
    type Form;

    fn store(&self) -> Option<Self::Form>;

    fn restore(form: Self::Form) -> Option<Self>;
}

impl<T: Stored> Stored for Vec<T> {
    type Form = Vec<T::Form>;

    fn store(&self) -> Option<Self::Form> {
        self.iter().map(T::store).collect()
    }

    fn restore(form: Self::Form) -> Option<Self> {
        form.into_iter().map(T::restore).collect()
    }
}

impl<T: Stored> Stored for Option<T> {
    type Form = Option<T::Form>;

    fn store(&self) -> Option<Self::Form> {
        self.as_ref().map_or(Some(None), |value| value.store().map(Some))
    }

    fn restore(form: Self::Form) -> Option<Self> {
        form.map_or(Some(None), |form| T::restore(form).map(Some))
    }
}

impl<T: Stored> Stored for std::sync::Arc<T> {
    type Form = T::Form;

    fn store(&self) -> Option<Self::Form> {
        T::store(self)
    }

    fn restore(form: Self::Form) -> Option<Self> {
        T::restore(form).map(Self::new)
    }
}

/// Implements [`Stored`] for a struct whose stored form has the same fields, of the same types.
macro_rules! stored_alike {
    ($own:ident as $form:ident { $($field:ident),+ }) => {
        impl Stored for $own {
            type Form = v2::$form;

            fn store(&self) -> Option<Self::Form> {
                let Self { $($field),+ } = self.clone();
                Some(v2::$form { $($field),+ })
            }

            fn restore(v2::$form { $($field),+ }: Self::Form) -> Option<Self> {
                Some(Self { $($field),+ })
            }
        }
    };
}

pub(super) use stored_alike;
