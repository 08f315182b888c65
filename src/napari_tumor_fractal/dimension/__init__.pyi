from .box import box_dimension as box_dimension
